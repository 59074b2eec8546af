"""Batched periodograms, expected power and simulation, on plain arrays.

Batches of series have shape (points, series); their periodograms have shape
(series, frequencies). Spectra are one-sided: they integrate to the variance
over positive frequencies.
"""
