"""The printed form of a search, for the command."""

from ..core.masses import add_minimum_masses
from ..core.report import as_text, describe_data

__all__ = ["add_minimum_masses", "as_text", "describe_data"]
