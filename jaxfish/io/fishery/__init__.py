"""A fishery as a folder or as tables: reading, checking and writing."""
