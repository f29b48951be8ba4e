"""A reader for each section of an .inp file, which checks its rows and fills in EPANET's defaults."""
