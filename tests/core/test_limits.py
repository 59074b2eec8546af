"""Each limit refuses before anything large is allocated."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys
import numpy as np
from astropy_rednoise import RedNoiseLombScargle as LS, read_series
from astropy_rednoise import RedNoiseLombScargleMultiband as Multiband
from astropy_rednoise.models import ARMA

resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
t = np.arange(100.0) * 86400
ls, red, many = LS(t, np.sin(t)), {"method": "whittle-ar1"}, np.arange(2_000_001.0)
few = many[:9000]
grid, matrix = many * 1e-12, np.broadcast_to(0, (9000, 9000))
with open(sys.argv[1], "wb") as file:
    file.truncate(600_000_000)
with open(sys.argv[1] + "2", "wb") as file:
    file.write(b"1 2\\n" * 5_000_000)
long = LS(many[:100000] / 50, np.sin(many[:100000] ** 2), trend=1)
assert long.power(np.geomspace(1e-3, 1e4, 300)).max() < 1  # in bands, so it fits
for call in (
    lambda: ls.autopower(maximum_frequency=25),
    lambda: Multiband(t, ls.y, ["g", "r"] * 50).autopower(maximum_frequency=25),
    lambda: ls.false_alarm_level(0.01, maximum_frequency=25, **red),
    lambda: ls.false_alarm_level(0.01, frequency=25, **red),
    lambda: ls.false_alarm_level(0.01, frequency=grid, scope="pointwise", **red),
    lambda: ls.false_alarm_level(np.full(200, 0.1), frequency=grid, **red),
    lambda: ls.false_alarm_level(0.01, n_draws=10**12, **red),
    lambda: ls.fit_noise(maximum_frequency=25),
    lambda: ls.whitened(maximum_frequency=25),
    lambda: ls.find_peaks(maximum_frequency=25),
    lambda: ls.search(minimum_period=0.04),
    lambda: ls.search(max_peaks=101),
    lambda: ls.detection_limit(0.04),
    lambda: ls.detection_limit(1e6, n_draws=5 * 10**6),
    lambda: ls.false_alarm_level(0.01, "bootstrap", maximum_frequency=1),
    lambda: ls.false_alarm_level(0.01, "bootstrap", n_draws=10**10),
    lambda: ls.whitened().power([1e-6, 25]),
    lambda: LS(few, np.sin(few)).fit_noise(ARMA(8, 8), maximum_frequency=300),
    lambda: LS(many[1:], many[1:] ** 2, instrument=many[1:] % 900).fit_noise(),
    lambda: ls.fit_noise().simulate(10**9),
    lambda: ls.fit_noise().resample(10**12),
    lambda: ls.fit_noise().sample_posterior(10**12),
    lambda: LS(many, many**2).fit_noise(),
    lambda: LS(t, t, trend=10**6),
    lambda: LS(many[:9000], np.sin(many[:9000]), instrument=many[:9000]).fit_noise(),
    lambda: LS(many[:9000], many[:9000], error_covariance=matrix),
    lambda: read_series(sys.argv[1]),
    lambda: read_series(sys.argv[1] + "2"),
):
    try:
        call()
        print("accepted")
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a memory cap")
def test_refusals_under_a_memory_cap(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path / "large.txt"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    lines = done.stdout.splitlines()
    assert (done.stderr, len(lines)) == ("", 28)
    assert all("is over the limit of" in line for line in lines)
    assert lines[0].startswith("1,069,")
    assert "times in seconds" in lines[0]
