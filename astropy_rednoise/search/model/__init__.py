"""Signals, noise terms, outliers and events, with one score for them all."""
