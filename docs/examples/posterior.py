"""
The posterior of the noise
==========================

How well the data know the noise parameters, sampled with emcee.
"""

# %%
# Sampling
# --------
# The chain runs until it is 50 autocorrelation times long, and warns if it does
# not get there. It needs no error bars and no starting values.
import numpy as np
from astropy import units as u
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
from astropy_rednoise.models import AR1

ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
fit = ls.fit_noise("ar1")
samples = fit.sample_posterior(rng=1)
print(np.quantile(samples["tau"], [0.05, 0.5, 0.95]).round(1))
plotting.plot_corner(samples)

# %%
# On uneven times neighbouring powers are correlated, which Whittle's likelihood
# ignores. The posterior is widened to make up for that; see
# :doc:`/reference/method`. ``fit_noise(likelihood="exact")`` needs no such
# correction, and is slower to sample.
#
# The default priors
# ------------------
# *Span* is the length of the series, and *resolution* the tenth percentile of the
# gaps between its times.
#
# .. list-table::
#    :header-rows: 1
#
#    * - parameter
#      - prior
#    * - an amplitude
#      - flat in the log of its term's variance, from 1e-9 to 1e4 times the data's
#    * - ``tau`` of ``AR1``
#      - flat in the log, from resolution / 2 to 10 spans
#    * - other time scales, ``period`` and ``coherence``
#      - flat in the log, over the range that the fit searches
#    * - ``slope`` of ``PowerLaw``
#      - flat, from -4 to 0
#    * - ``jitter`` and ``error_scale``
#      - flat in the log of the whole white variance where that exceeds the error
#        bars', and flat in ``error_scale`` below
#    * - a parameter of your own model
#      - flat (in the log, if it is positive) within its bounds, or else over the
#        range in which it changes the spectrum
#
# Your own prior
# --------------
# Set ``bounds`` or ``prior`` on a parameter. A prior is a scipy distribution or a
# function that returns a density, in the unit of the parameter. It shapes the
# posterior only; the fit itself maximises the likelihood.
model = AR1(tau=20 * u.day)
model.tau.prior = stats.lognorm(s=0.2, scale=20)
informed = ls.fit_noise(model).sample_posterior(rng=1)
print(np.quantile(informed["tau"], [0.05, 0.5, 0.95]).round(1))

# %%
# Levels from the posterior
# -------------------------
# With ``uncertainty="posterior"`` the simulated series take their parameters from
# the chain, and each is fitted again, as in a posterior predictive check. The levels
# are :ref:`close to the default's <posterior-rates>`, and take in your priors.
where = {"frequency": 1 / (8 * u.day), "n_draws": 2000, "rng": 1}
for uncertainty in ("refit", "posterior"):
    level = ls.false_alarm_level(0.01, "whittle-ar1", uncertainty=uncertainty, **where)
    print(f"{uncertainty:10} {level:.3f}")
