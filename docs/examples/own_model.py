"""
Writing a noise model
=====================

Any power spectrum, in ten lines.
"""

# %%
# Parameters and a spectrum
# -------------------------
# ``evaluate`` returns the one-sided spectral density, in the units of the data.
# Write it with numpy functions: during a fit each parameter is a column with one
# row per simulated series.
from astropy import units as u
from astropy.modeling import Parameter
from astropy.modeling.models import PowerLaw1D

from astropy_rednoise import RedNoiseLombScargle, datasets
from astropy_rednoise.models import AR1, NoiseModel, QuasiPeriodic


class Bending(NoiseModel):
    amplitude = Parameter(default=1.0, min=0)
    knee = Parameter(default=0.05, min=0)

    @staticmethod
    def evaluate(frequency, amplitude, knee):
        return amplitude / (1 + (frequency / knee) ** 3)


ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
print(ls.fit_noise(Bending()))

# %%
# The defaults are not starting values: the fit finds its own, and adds a white
# floor. The model now works wherever ``noise=`` is taken, and your instance is
# never changed.
ls.plot([0.05, 0.01], noise=Bending(), n_draws=2000, rng=1)

# %%
# If the covariance has a closed form, add a static method
# ``covariance(lag, amplitude, knee)``. It replaces the numerical transform.
#
# Constraints and sums
# --------------------
# ``fixed``, ``bounds``, ``tied`` and units work as on any astropy model. Bounds
# are in the unit of their parameter. Models add with ``+``, which numbers their
# parameters.
rotation = QuasiPeriodic(period=130 * u.day, bounds={"period": (100, 160)})
rotation.coherence.fixed = True
print(ls.fit_noise(AR1() + rotation))

# %%
# Comparing models
# ----------------
# An ordinary astropy model can be a spectrum too. The score counts parameters,
# and a margin under about 2 is no preference.
plain = PowerLaw1D(fixed={"x_0": True})
comparison = ls.compare_noise(["white", "ar1", Bending(), AR1() + rotation, plain])
print(comparison)
comparison.plot()

# %%
# The built-in models are listed in :doc:`/reference/api`.
#
# Correlated measurement errors
# -----------------------------
# Errors whose covariance you *know*, such as a calibration that a night's
# exposures share, belong to the data and not to the model.
t, y, dy = datasets.load("gj581").itercols()
same_night = t.value.round()[:, None] == t.value.round()
covariance = 0.2 * dy[:, None] * dy * same_night
covariance[range(len(t)), range(len(t))] = dy**2
print(RedNoiseLombScargle(t, y, dy, error_covariance=covariance).fit_noise("ar1"))
