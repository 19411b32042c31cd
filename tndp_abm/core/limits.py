"""The largest run that is accepted. Each limit is checked before its arrays are made."""

from tndp_abm.core.errors import InputError

MAX_PASSENGERS = 10_000_000  # about 7 GB compiled, and 18 GB on Mesa
MAX_CHOICES = 200_000_000  # groups x intervals x paths
MAX_INTERVALS = 2_880
MAX_TRIPS = 5_000_000
MAX_CALLS = 60_000_000  # trips x their stops
MAX_FREQUENCY = 3_600
MAX_DURATION_S = 86_400  # of one walk, run or dwell
MAX_AMOUNT = 1e12  # any other number


def check_limit(size: float, limit: int, what: str, remedy: str) -> None:
    if size > limit:
        raise InputError(f"This run needs {size:,.0f} {what}, and the limit is {limit:,}. {remedy}")


def check_choices(count: float) -> None:
    remedy = "Raise time.interval_s, or lower learning.paths or demand.sample."
    check_limit(count, MAX_CHOICES, "choices (groups x intervals x paths)", remedy)
