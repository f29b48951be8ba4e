"""Change files: rows in .inp syntax that replace, join or remove those of a model."""
