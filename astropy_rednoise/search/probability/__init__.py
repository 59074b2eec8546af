"""From the score with a signal and without it to a false alarm probability."""
