"""`NoiseFit` and `NoiseComparison`, and the fits that an object keeps."""
