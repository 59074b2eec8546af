"""Remarks on a result, which stay data until they are printed."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Note:
    """A sentence with named gaps. Notes are equal whatever fills them."""

    template: str
    values: dict[str, object] = field(default_factory=dict, compare=False)

    def __call__(self, **values: object) -> "Note":
        return replace(self, values=values)

    def __str__(self) -> str:
        return self.template.format(**self.values)


def rival_note(what: str, period: float, odds: float) -> Note:
    """Return the note on another period, which is ``odds`` times less likely."""
    verdict = "only {odds:.{places}f} times less likely" if odds > 1.05 else "as likely"
    note = Note("its {what} at {period:.6g} is " + verdict)
    return note(what=what, period=period, odds=odds, places=int(odds < 10))
