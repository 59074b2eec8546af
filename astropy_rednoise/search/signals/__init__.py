"""The kinds of signal, one to a file. `base.Signal` says what a kind must have."""
