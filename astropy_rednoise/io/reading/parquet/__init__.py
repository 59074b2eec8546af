"""Parquet: a file or a folder, with a row for each point or for each star."""
