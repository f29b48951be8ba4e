"""What a simulation gives: its quantities, events and warnings."""
