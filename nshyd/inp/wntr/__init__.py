"""Everything that touches WNTR: its reader, and a user's own model."""
