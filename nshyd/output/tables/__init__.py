"""Tables as CSV, JSON and Parquet."""
