"""From each earlier format of a saved search to the present one."""

from ..._typing import Record

# What versions 3 and 4 called each kind of signal, and each key that has since changed.
_KINDS = {
    "Sinusoid": "sinusoid",
    "FourierSeries": "fourier series",
    "CircularOrbit": "circular orbit",
    "EccentricOrbit": "eccentric orbit",
    "PeriodicCurve": "smooth curve",
    "DoubleWave": "double wave",
    "Eclipses": "eclipses",
    "QuasiPeriodicSignal": "quasi-periodic",
    "Combination": "combination",
}
_KEYS = {
    "known": "period_is_known",
    "held": "period_is_fixed",
    "log_weight": "log_evidence_of_other_shapes",
    "label": "number",
    "k": "e_cos",
    "h": "e_sin",
    "determined": "effective_parameters",
    "reference": "reference_filter",
    "profiles": "fourier_coefficients",
    "form": "prior_shape",
    "centre": "phase_of_symmetry",
    "differences": "prior_filter_differences",
    "width": "prior_width",
    "centres": "phases",
    "detail": "smooth_harmonics",
    "widths": "prior_widths",
    "coherence": "coherence_cycles",
    "variances": "harmonic_variances",
    "level": "mean_variance",
    "orders": "multiples",
}
#: For the keys that version 3 lacked.
_DEFAULTS = {
    "period_is_known": False,
    "period_is_fixed": False,
    "log_evidence_of_other_shapes": 0.0,
    "number": 0,
    "effective_parameters": 2.0,
    "reference_filter": 0,
    "prior_shape": 0,
    "phase_of_symmetry": 0.0,
    "prior_filter_differences": [0.0, 0.0],
    "prior_width": 1.0,
    "mean_variance": 1e-3,
}


def _signal(old: Record) -> Record:
    new = _DEFAULTS | {_KEYS.get(key, key): value for key, value in old.items()}
    if "kind" in old:
        return new | {"kind": _KINDS[old["kind"]]}
    if (eccentric := old["eccentric"]) is not None:  # version 2 named no kinds
        return new | {
            "kind": "eccentric orbit",
            "e_cos": eccentric[0],
            "e_sin": eccentric[1],
        }
    return new | {"kind": "fourier series" if old["harmonics"] > 1 else "sinusoid"}


def migrate(version: int, record: Record, fit: Record | None) -> None:
    """Bring a file's record and fit up to date, in place. Version 1 has no fit."""
    if version == 1:
        record["false_alarm_probability"] = record["settings"]["fap"]
    if version < 3:
        for k, peak in enumerate(record["peaks"]):
            harmonics = fit["signals"][k]["harmonics"] if fit else 1
            shape = "fourier" if harmonics > 1 else record.get("signal", "sinusoid")
            peak.update(
                shape=shape, harmonics=harmonics, epoch=None, coherence_time=None
            )
    if version < 5 and fit:
        for key in ("signals", "parts", "possible"):
            fit[key] = list(map(_signal, fit.get(key, ())))
        fit.setdefault("filter_scales", None)
        fit.setdefault("noise_is_held", False)
        fit["noise_is_chosen"] = not fit["noise_is_held"]
        fit.setdefault("scale", 1.0)
        fit["geometric_means"] = None
