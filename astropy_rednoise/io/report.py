"""A search's record as text, for the command."""

from ..core.report import as_text, describe_data

__all__ = ["as_text", "describe_data"]
