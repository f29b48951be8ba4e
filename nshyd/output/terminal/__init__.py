"""What shows on the screen."""
