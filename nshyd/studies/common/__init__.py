"""What batches, criticality and fire flow share."""
