"""Where garages read by distance, a vehicle that goes unread drives less than its level says.

Visits are taken as random per kilometre, and the level as uncertain by a gamma distribution. No visit, where `n` were
expected, then leaves 1 ÷ (1 + variance × n) of it.
"""

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.curves import Curves
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR
from uitstoot.tasks.mileage.faults import WIDE, Scatter
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.series import DAY, IS_KEPT, sum_by_car

# At these ages all are inspected yearly, so that only garages make one vehicle's readings more than another's.
YEARLY_AGES = (9, 29)


def visits_per_km(
    vehicles: pl.DataFrame, series: pl.DataFrame, curves: Curves, period: ReadingsPeriod, least_vehicles: float
) -> float:
    """The slope of the last year's readings on its kilometres, within build years and outside logs.

    0 unless it is beyond chance.
    """
    since = max(period.last_day - round(DAYS_PER_YEAR), period.first_day)
    start, end = curves.km_by(vehicles, pl.Series([since]), pl.Series([period.last_day]))
    age = (period.last_day - pl.col("admitted")) / DAYS_PER_YEAR
    read = vehicles.with_columns(
        visits=sum_by_car(series, IS_KEPT & (since < DAY), vehicles.height), km=pl.col("level") * (end - start)
    ).filter(
        sum_by_car(series, pl.col("logged"), vehicles.height) == 0,
        pl.col("visits") > 0,
        pl.col("km") >= 0,
        age.is_between(*YEARLY_AGES),
        pl.col("arrived") < since,
    )
    if read.height < least_vehicles:
        return 0.0
    # Capped, since a wrong reading gives a far-out level.
    amounts = (pl.col("km").clip(upper_bound=pl.col("km").quantile(0.99)), pl.col("visits"))
    km, visits = read.select(amounts).to_numpy().T
    _, cohort, counts = np.unique(read["build_year"].to_numpy(), return_inverse=True, return_counts=True)
    km, visits = (amount - (np.bincount(cohort, amount) / counts)[cohort] for amount in (km, visits))
    weighed_km = km * read["weight"].to_numpy()
    together, apart = (weighed_km * visits).sum(), np.sqrt(((weighed_km * visits) ** 2).sum())
    return round(float(together / (weighed_km * km).sum()), 8) if together > 3 * apart else 0.0


def unread_ratio(expected_visits: pl.Expr, by_peers: pl.Expr, scatter: Scatter) -> pl.Expr:
    """A vehicle's own level is as uncertain as a step between intervals, and its peers' as one between vehicles."""
    # About half of the silences start at a service, and the next one is then not due for a while at any level.
    own_variance = (scatter.spread**2 + scatter.change_share * WIDE**2) / 2
    return 1 / (1 + pl.when(by_peers).then(WIDE**2).otherwise(own_variance) * expected_visits)
