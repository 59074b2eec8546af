"""Users' tables, read into a time series."""
