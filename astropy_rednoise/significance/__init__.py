"""Null distributions, the analytic probability and the peak search."""
