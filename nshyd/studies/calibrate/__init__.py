"""Compare a model with its loggers, and fit it to them."""
