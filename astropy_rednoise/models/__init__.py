"""Noise models: astropy models whose ``evaluate`` is a power spectrum.

Each built-in model also goes by its name in lower case, as in
``noise="harvey"`` or ``method="whittle-harvey"``; `BendingPowerLaw` is ``"bending"``.
"""

from . import _visit  # noqa: F401  # a saved fit may name its class
from .ar1 import AR1 as AR1
from .arfima import ARFIMA as ARFIMA
from .arma import ARMA as ARMA
from .base import NoiseModel as NoiseModel
from .bending import BendingPowerLaw as BendingPowerLaw
from .harvey import Harvey as Harvey
from .matern import Matern as Matern
from .powerlaw import PowerLaw as PowerLaw
from .quasiperiodic import QuasiPeriodic as QuasiPeriodic
from .rotation import Rotation as Rotation
from .white import White as White

__all__ = [name for name, value in list(globals().items()) if isinstance(value, type)]

_BUILT_IN: dict[str, type[NoiseModel]] = {
    name.lower(): globals()[name] for name in __all__ if name != "NoiseModel"
}
_BUILT_IN["bending"] = _BUILT_IN.pop("bendingpowerlaw")
