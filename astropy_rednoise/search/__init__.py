"""The search for signals: orbits, pruning, outliers, aliases and origins."""
