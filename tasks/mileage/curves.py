"""How driving changes with age and calendar time. A vehicle's daily rate is its own level × both curves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from uitstoot.schemas.register import FIRST_DATE, LAST_DATE
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, first_day

# The annotations let the store keep what was learnt as JSON.
Floats = Annotated[NDArray[np.float64], PlainValidator(np.array), PlainSerializer(np.ndarray.tolist)]
# Both curves go by quarters of equal length, which keep within a day of the calendar's years.
DAYS_PER_QUARTER = DAYS_PER_YEAR / 4
QUARTERS = np.arange(4 * (LAST_DATE.year + 1 - FIRST_DATE.year))
AGES, YEARS = QUARTERS / 4, FIRST_DATE.year + QUARTERS // 4
START_DAY = first_day(2000) - (2000 - FIRST_DATE.year) * DAYS_PER_YEAR


def quarters(days: pl.Series) -> Floats:
    return np.asarray((days.to_numpy() - START_DAY) * (1 / DAYS_PER_QUARTER)).clip(0, len(QUARTERS) - 1)


@dataclass(frozen=True)
class Curves:
    # For each of AGES.
    km_year: Floats
    # For each of QUARTERS.
    index: Floats
    # An import's driving abroad, against what it would have driven here.
    abroad_ratio: float = 1.0

    @cached_property
    def running_km(self) -> Floats:
        """What level 1 has driven by the start of each quarter, for each quarter of admission: a square, row by row."""
        age = (QUARTERS[None, :] - QUARTERS[:, None]).clip(-1)
        km = np.where(age >= 0, self.km_year[age], self.km_year[0] * (age == -1)) * self.index / 4
        return np.ravel(km.cumsum(axis=1) - km)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A worker makes `running_km` sooner than it could be sent."""
        return Curves, (self.km_year, self.index, self.abroad_ratio)

    def km_by(self, vehicles: pl.DataFrame, *days: pl.Series, car: pl.Series | None = None) -> list[pl.Series]:
        """What each vehicle, or each `car` among them, would have driven at level 1 from its admission to its days."""
        running = self.running_km

        def at(cohort: NDArray[np.intp], days: pl.Series) -> Floats:
            quarter = quarters(days)
            whole = np.minimum(quarter.astype(np.int32), len(QUARTERS) - 2)
            before = running.take(cell := cohort + whole)
            return np.asarray(before + (running.take(cell + 1) - before) * (quarter - whole))

        cohort = quarters(vehicles["admitted"]).astype(np.intp) * len(QUARTERS)
        admitted = at(cohort, vehicles["admitted"])
        abroad_km = at(cohort, vehicles["arrived"]) - admitted
        own = slice(None) if car is None else car.to_numpy().astype(np.intp)
        kms = (at(cohort[own], day) - admitted[own] for day in days)
        return [pl.Series(km + (self.abroad_ratio - 1) * np.minimum(km, abroad_km[own])) for km in kms]

    def km_over(self, vehicles: pl.DataFrame, intervals: pl.DataFrame) -> pl.Series:
        """What level 1 would have driven in each interval."""
        until, since = self.km_by(vehicles, intervals["day"], intervals["from_day"], car=intervals["car"])
        return until - since


def published_curves(age_curve: pl.DataFrame, mileage: pl.DataFrame | None) -> Curves:
    """Both are level beyond their rows. Without a `mileage` table all years are alike."""
    index = yearly_index(mileage)
    return Curves(
        np.interp(AGES, age_curve["age"], age_curve["km_year"]),
        np.interp(YEARS, list(index), list(index.values())) if index else np.ones(len(QUARTERS)),
    )


def yearly_index(mileage: pl.DataFrame | None) -> dict[int, float]:
    """Chained over the classes that two years share, so that another mix of cars is not taken for other driving."""
    if mileage is None:
        return {}
    cars = (pl.col("total_km_mln") * 1e6 / pl.col("mean_km")).fill_null(1.0)
    classes = mileage.filter(pl.col("mean_km") > 0).with_columns(cars=cars).sort("year", "fuel", "age_from", "age_to")
    index: dict[int, float] = {}
    before = classes.clear()
    for (year,), rows in classes.group_by("year", maintain_order=True):
        shared = before.join(rows, on=["fuel", "age_from", "age_to"], nulls_equal=True, maintain_order="left")
        then_km, now_km = (float((shared[name] * shared["cars"]).sum()) for name in ("mean_km", "mean_km_right"))
        index[year] = (index[max(index)] if index else 1.0) * (now_km / then_km if then_km else 1.0)
        before = rows
    return {year: value / max(index.values()) for year, value in index.items()} if len(index) > 1 else {}
