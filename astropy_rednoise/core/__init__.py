"""The classes users hold: they check arguments, strip and restore units, delegate."""
