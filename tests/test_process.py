"""Threads give the same results, and a failure leaves the user's process as it was."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from astropy_rednoise import RedNoiseLombScargle, _cache, read_series
from astropy_rednoise._threads import parallel_map
from astropy_rednoise._warnings import quietly
from tests.helpers import red_series


def blas_threads():
    return {i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("needs two cores")
        yield


def test_two_threads_run_at_once_and_give_the_result_of_one(two_threads):
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(parallel_map(lambda _: meeting.wait(), range(2))) == [0, 1]

    def level():
        _cache.clear()
        ls = RedNoiseLombScargle(*red_series())
        return ls.false_alarm_level(
            0.1, "whittle-ar1", frequency=[0.1, 0.2], n_draws=2000, rng=0
        )

    with threadpool_limits(1, "blas"):
        alone = level()
    assert_array_equal(level(), alone)


def test_blas_is_restored_after_an_abandoned_or_interrupted_call(two_threads):
    abandoned = parallel_map(lambda _: blas_threads(), range(1))
    assert (next(abandoned), blas_threads()) == ({1}, {2})

    class Interrupted(ThreadPoolExecutor):
        def submit(self, *job):
            raise KeyboardInterrupt

    with Interrupted() as pool, pytest.raises(KeyboardInterrupt) as kept:
        RedNoiseLombScargle(*red_series()).false_alarm_level(
            0.1, "whittle-ar1", executor=pool
        )
    assert kept.traceback
    assert blas_threads() == {2}


def test_reading_in_threads_silences_no_warning(tmp_path):
    path, before = tmp_path / "star.csv", list(warnings.filters)
    path.write_text("time,rv (km/s/s/s),err\n1,2,3\n2,3,4\n")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read_series, [path] * 100))
        assert warnings.filters == before
        with quietly(), pytest.raises(UserWarning):  # the tests make warnings errors
            warnings.warn("ours", stacklevel=1)
            pool.submit(warnings.warn, "theirs").result()


def test_overwriting_keeps_a_files_mode(tmp_path):
    path = tmp_path / "fit.ecsv"
    path.touch()
    path.chmod(0o640)
    RedNoiseLombScargle(*red_series()).fit_noise().write(path, overwrite=True)
    assert path.stat().st_mode & 0o777 == 0o640


def test_the_cores_are_used_where_blas_cannot_be_seen(monkeypatch):
    unseen = ThreadpoolController().select(user_api="nothing")
    monkeypatch.setattr("astropy_rednoise._threads._blas", lambda: unseen)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(parallel_map(lambda _: meeting.wait(), range(2))) == [0, 1]
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    used = set(parallel_map(lambda _: threading.get_ident(), range(4)))
    assert used == {threading.get_ident()}
