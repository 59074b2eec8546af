"""Whether one period is real: the search's test, under each of several noises."""
