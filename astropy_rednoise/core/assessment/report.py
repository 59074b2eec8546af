"""An assessment's record in words."""

from ..._text import amount, compact, with_error
from ..._typing import Record

#: Lines of text, and the cells of a table that follows them.
Section = tuple[list[str], list[list[str]]]

#: The rate of false alarms has been measured down to this probability.
VERIFIED = 1e-3
_FEW_CYCLES = 5
_UNSTABLE = 0.01
_IN_WORDS = {
    "White": "white noise",
    "AR1": "a damped random walk",
    "PowerLaw": "a power law",
    "BendingPowerLaw": "a bending power law",
    "VerySmooth": "smooth red noise",
}


def _words(models: list[Record]) -> str:
    *first, last = (_IN_WORDS.get(m["noise"]) or str(m["noise"]) for m in models)
    return f"{', '.join(first)} and {last}" if first else last


def _probability(fap: float) -> str:
    return f"{fap:.2g}" if fap >= VERIFIED else f"{max(fap, 1e-99):.0e}"


def _additions(model: Record) -> list[str]:
    """Name what was fitted beside a noise model."""
    return ["rotation"] * bool(model.get("rotation")) + model.get("regressors", [])


def _fitted_with(model: Record, time: str) -> str:
    parts = []
    if period := model.get("rotation"):
        parts.append(f"a rotation of {amount(period, time, '.3g')}")
    if names := model.get("regressors"):
        parts.append(f"a regression on {', '.join(names)}")
    return f" The deciding model includes {' and '.join(parts)}." if parts else ""


def _table(record: Record) -> list[list[str]]:
    cells = [
        [
            "noise",
            "AIC",
            "fit p",
            "acceptable",
            "delta ln L",
            "pointwise fap",
            "fap",
        ]
    ]
    for model in record["models"]:
        cells.append(
            [
                " + ".join([model["noise"], *_additions(model)]),
                f"{model['criterion']:.1f}",
                f"{model['goodness_of_fit']:.2g}",
                "yes" if model["acceptable"] else "no",
                f"{model['delta_log_likelihood']:.1f}",
                _probability(model["fap_pointwise"]),
                _probability(model["fap"]),
            ]
        )
    return cells


def _differences(record: Record) -> list[str]:
    """Say why the models, or the numbers, seem to disagree."""
    threshold, models, lines = record["false_alarm_probability"], record["models"], []
    accepted = [model for model in models if model["acceptable"]]
    failing = [model for model in accepted if model["fap"] >= threshold]
    passing = [model for model in models if model["fap"] < threshold]
    if not failing:
        doubting = [m for m in models if m["fap"] >= threshold]
        if doubting:
            lines.append(
                f"It fails under {_words(doubting)}, which the data do not support."
            )
        if record["fap"] >= threshold:
            lines.append(
                "It would pass in one object chosen beforehand, but noise gives such a "
                f"peak in some of {record['trials']:,.0f}."
            )
        return lines
    if rejected := [model for model in passing if not model["acceptable"]]:
        lines.append(
            f"It passes under {_words(rejected)}, which the data do not support."
        )
    if supported := [model for model in passing if model["acceptable"]]:
        lines.append(
            f"It passes under {_words(supported)}. But {_words(failing)} cannot be "
            "ruled out, and can put that much power at this period."
        )
    if max(model["fap_pointwise"] for model in accepted) < threshold:
        lines.append(
            "Its pointwise probability is small, but that counts only if the period "
            "was predicted before these data were seen."
        )
    if record["cycles"] < _FEW_CYCLES:
        lines.append(
            f"The data span only {record['cycles']:.1f} cycles, which red noise often "
            "imitates. More cycles would help more than more points."
        )
    return lines


def _stability(record: Record) -> list[str]:
    p, count = record["stability"], len(record["segments"])
    if p is None:
        return ["There are too few points to test whether it lasts."]
    outcome = "differ between" if p < _UNSTABLE else "are consistent in"
    return [f"Its amplitude and phase {outcome} {count} segments (p = {p:.2g})."]


def sections(record: Record, time: str, value: str) -> list[Section]:
    """Return the report, given the units of time and value."""
    threshold, fap = record["false_alarm_probability"], record["fap"]
    period, amplitude = (
        f"{with_error(record[name], record[f'{name}_error'])} {compact(unit)}".strip()
        for name, unit in (("period", time), ("amplitude", value))
    )
    kind = "Quasi-period" if record["quality"] else "Period"
    quality = f", quality factor {record['quality']:.3g}" if record["quality"] else ""
    heading = [
        f"{kind} {period}, amplitude {amplitude}{quality}; "
        f"{record['cycles']:.1f} cycles are covered.",
        *record["notes"],
    ]
    if claim := record.get("claimed_period"):
        heading.append(f"The claimed period is {amount(claim, time, '.6g')}.")
    if beside := record["fitted_beside"]:
        periods = ", ".join(amount(other, time, ".6g") for other in beside[:6])
        heading.append(f"Fitted beside it: {periods}{', ...' * (len(beside) > 6)}.")

    accepted = [model for model in record["models"] if model["acceptable"]]
    decisive = max(accepted, key=lambda model: model["fap"])
    deciding = _words([decisive])
    chance = f"below {VERIFIED:g}" if fap < VERIFIED else f"{fap:.2g}"
    among = f", for the best of {record['trials']:,.0f} objects" * (
        record["trials"] > 1
    )
    verdict = "Established" if fap < threshold else "Not established"
    band = f"{record['min_period']:.3g} to {amount(record['max_period'], time, '.4g')}"
    scope, where = "global ", f"over periods from {band}"
    if record.get("known"):
        scope, where = "", "at this one period, which was known beforehand"
    paper = (
        f'For a paper: "The {kind.lower()} of {period} has a {scope}false alarm '
        f"probability {'' if fap < VERIFIED else 'of '}{chance} {where}{among}. "
        "This is the largest under the noise models that fit the data "
        f"({_words(accepted)}), each fitted with the signal and without it."
        f'{_fitted_with(decisive, time)}"'
    )
    outcome = f"the false alarm probability is {chance} under {deciding}{among}."
    opening = f"{verdict}: {outcome}"
    if record.get("claim_excluded"):
        claimed = amount(record["claimed_period"], time, ".6g")
        opening = (
            f"Not established: the data exclude the claimed period of {claimed}. They "
            f"give {period} instead, for which {outcome}"
        )
    closing = [
        opening,
        *_differences(record),
        *_stability(record),
        paper,
    ]
    return [(heading, _table(record)), (closing, [])]
