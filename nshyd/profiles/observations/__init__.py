"""What field loggers recorded, from tables and from EPANET's calibration files."""
