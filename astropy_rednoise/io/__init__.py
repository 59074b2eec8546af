"""Files: time series in, results out. Only `read_series` is public."""
