"""The simulator counts in days since 1970, as polars' dates do, and keeps them in numpy's arrays."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

YEAR_DAYS = 365.25


def day_of(when: date) -> int:
    return (when - date(1970, 1, 1)).days


def new_year(year: int) -> int:
    return day_of(date(year, 1, 1))


def in_days(years: Floats) -> Ints:
    return (years * YEAR_DAYS).astype(np.int64)
