"""Likelihoods, the batched optimiser, model comparison and the posterior.

A model's parameters take three forms: *values*, in the data's units; *states*,
the values followed by those of the white part; and *coordinates* ``x``, the
bounded, roughly unit-sized numbers that are optimised. Each is a row per draw.
"""
