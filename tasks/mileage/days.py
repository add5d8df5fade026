"""Dates as day numbers, counted from 1970 as polars does."""

from datetime import date, timedelta

DAYS_PER_YEAR = 365.25
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
EPOCH = date(1970, 1, 1)


def day_of(when: date) -> int:
    return (when - EPOCH).days


def date_of(day: int) -> date:
    return EPOCH + timedelta(day)


def first_day(year: int) -> int:
    return day_of(date(year, 1, 1))
