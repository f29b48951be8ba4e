"""Tables that change a network's demands: profiles over time, and limits of pressure."""
