"""The path that pickles of version 0.2.0 name."""


class Signal:
    """Holds a pickled signal's fields until its result converts them."""
