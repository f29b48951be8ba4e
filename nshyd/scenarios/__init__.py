"""What can be changed in a network, and running many such changes."""
