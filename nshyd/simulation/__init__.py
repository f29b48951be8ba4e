"""Time: the plan, its state, and the loop that moves one on."""
