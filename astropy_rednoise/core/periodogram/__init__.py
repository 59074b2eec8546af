"""The periodogram classes, with their levels and probabilities."""
