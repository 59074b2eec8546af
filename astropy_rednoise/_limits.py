"""Limits on the size of a job, checked before anything is allocated."""

MAX_POINTS = 2_000_000
MAX_FREQUENCIES = 5_000_000
MAX_POINTWISE_FREQUENCIES = 250_000
# The plain periodogram needs far less memory per frequency than a simulation.
MAX_PLAIN_FREQUENCIES = 100_000_000
MAX_DRAWS = 10_000_000
MIN_DRAWS = 100
MAX_VALUES = 200_000_000
MAX_PRODUCTS = 10_000_000_000_000
MAX_INJECTED_VALUES = 20_000_000
MAX_COVARIANCE_POINTS = 5_000
MAX_NUISANCE_COLUMNS = 1_000
MAX_TREND = 20
MAX_FILE_BYTES = 500_000_000

FREQUENCY_ADVICE = (
    "The likely cause is a frequency limit in another unit than the times "
    "(times in seconds, a limit meant per day). Otherwise lower "
    "maximum_frequency or samples_per_peak."
)


def check_size(size: float, limit: int, what: str, advice: str) -> None:
    """Refuse a job of more than ``limit`` of ``what``."""
    if not size <= limit:
        raise ValueError(f"{size:,.0f} {what} is over the limit of {limit:,}. {advice}")
