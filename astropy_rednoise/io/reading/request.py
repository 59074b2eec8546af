"""What the user asks of a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

#: A column's name or number for each role; None to go by the usual names.
Choices = dict[str, str | int | None]


@dataclass(frozen=True)
class Request:
    choices: Choices
    regressors: Sequence[str | int] = ()
    #: None takes the usual ones.
    indicators: Sequence[str | int] | None = ()
    select: Mapping[str, object] = field(default_factory=dict)
    keep_flagged: bool = False
    #: The column that names the stars of a survey.
    split: str | None = None
    #: That of the values, where the file does not say.
    unit: str | None = None
    #: Whether the caller prints the notes. Then rows that the file itself marks as
    #: missing or bad need no warning.
    notes_shown: bool = False

    @property
    def names(self) -> list[str]:
        """Every column that is asked for, the time and the value first."""
        asked = [
            *self.choices.values(),
            *self.regressors,
            *(self.indicators or ()),
            *self.select,
            self.split,
        ]
        return [str(name) for name in asked if name is not None]
