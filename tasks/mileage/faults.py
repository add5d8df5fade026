"""Finds the faulty readings in a car's series, and gives each broken interval a sound rate.

The frames have `car`, `day`, `km` and `admitted`, sorted by car, day and km.
"""

import polars as pl

from uitstoot.schemas.vocabulary import READING_REASON
from uitstoot.tasks.mileage.rules import MileageRules

KM, DAY, CAR = pl.col("km"), pl.col("day"), pl.col("car")
# A digit too many or too few.
SLIP = 10


def _near(column: str, step: int) -> pl.Expr:
    """The same car's value, so many readings later."""
    return pl.when(CAR.shift(-step) == CAR).then(pl.col(column).shift(-step))


def _reason(name: str) -> pl.Expr:
    return pl.lit(name, READING_REASON)


def repair(series: pl.DataFrame, rules: MileageRules) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The kept readings, with `from_day`, `km_day`, `last_km_day` and `reason`; and the dropped ones."""
    unusable = (
        pl.when(pl.col("admitted") > DAY)
        .then(_reason("before_admission"))
        .when(_near("day", 1) == DAY)
        .then(_reason("same_day"))
        # One zero may be a new meter. Two in a row, after a real reading, stand for no reading.
        .when(KM == 0, (_near("km", 1) == 0) | (_near("km", -1) == 0), KM.cum_max().over("car") > 0)
        .then(_reason("dip"))
    )
    series = series.with_columns(reason=unusable)
    judged = _with_origin(series.filter(pl.col("reason").is_null()))
    judged = judged.with_columns(_spikes_and_dips(judged, rules))
    dropped = pl.concat([series, judged.drop("origin")]).drop_nulls("reason")
    return _with_rates(judged.filter(pl.col("reason").is_null()), rules), dropped


def _with_origin(series: pl.DataFrame) -> pl.DataFrame:
    """A car stands at 0 km on its day of first admission, unless it has a reading of that day."""
    origins = series.filter(CAR.ne_missing(CAR.shift()), pl.col("admitted") < DAY).with_columns(day="admitted", km=0.0)
    both = pl.concat([origins.with_columns(origin=True), series.with_columns(origin=False)])
    return both.sort(CAR.cast(pl.Int64) * (1 << 20) + DAY)


def _spikes_and_dips(series: pl.DataFrame, rules: MileageRules) -> pl.Series:
    col = pl.col
    km_before, km_after, rate_in, rate_out = (
        col("km_before"),
        col("km_after"),
        col("rate_in"),
        col("rate_out"),
    )
    days_in, days_out, earlier, later = col("days_in"), col("days_out"), col("earlier"), col("later")
    sound, is_last = rules.is_sound, km_after.is_null()

    def alike(one: pl.Expr, other: pl.Expr, ratio: float = rules.same_rate_ratio) -> pl.Expr:
        return (sound(one) & sound(other) & (one <= other * ratio) & (other <= one * ratio)).fill_null(False)

    def leaps(one: pl.Expr, following: pl.Expr) -> pl.Expr:
        return (following > rules.suspect_km_day) | (following > SLIP * one)

    # A fall or jump lasts, and no reading is to blame, if the driving around it goes on as before.
    # After the last reading there is nothing to go on, so the driving before it must have been ordinary.
    ordinary = sound(earlier) & (earlier <= rules.suspect_km_day)
    steady = (rate_in > 0) | col("earliest").is_null() | alike(earlier, col("earliest"))
    bridge = (km_after - km_before) / (days_in + days_out)
    goes_on = ((rate_out - earlier).abs() < (bridge - earlier).abs()) | ~sound(bridge)
    lasting = ~sound(rate_in) & pl.when(is_last).then(ordinary & steady).otherwise(alike(earlier, rate_out) & goes_on)
    lone = (
        sound(bridge)
        & ~(sound(rate_in) & sound(rate_out))
        & ~col("lasting")
        & ~col("lasting").shift(-1).fill_null(False)
    )

    # At either end of a series a slipped digit leaves the readings rising. It shows in that
    # moving the digit back restores the rate that the car has elsewhere.
    loosely = rules.same_rate_ratio**2
    lowered = (KM / SLIP - km_before) / days_in
    too_high = (
        pl.when(is_last)
        .then(leaps(earlier, rate_in) & (km_before >= rules.slip_from_km) & alike(lowered, earlier, loosely))
        .otherwise(
            (rate_out < 0)
            & ~col("lasting").shift(-1).fill_null(False)
            & alike(lowered, (km_after - KM / SLIP) / days_out)
        )
    )
    raised_in, raised_out = (KM * SLIP - km_before) / days_in, (km_after - KM * SLIP) / days_out
    restores = (3 * (raised_out - later).abs() < (rate_out - later).abs()) & (
        (raised_in - later).abs() < (rate_in - later).abs()
    )
    too_low = (raised_out >= 0) & pl.when(sound(later)).then(restores).otherwise(
        later.is_null() & leaps(rate_in, rate_out) & alike(raised_in, raised_out, loosely)
    )

    # Of two suspects side by side only one is at fault: a slip before a lone reading, the slip
    # that leaves the more typical rate, the lone reading that lies further from its neighbours' line.
    def slip_weight(repaired: pl.Expr) -> pl.Expr:
        return 1e12 - 1e6 * ((repaired + 1) / rules.typical_km_day).log().abs()

    off_km = KM - km_before - bridge * days_in
    weight = (
        pl.when(too_high)
        .then(slip_weight(lowered))
        .when(too_low)
        .then(slip_weight(raised_out))
        .when(is_last & (rate_in < 0) & alike(raised_in, earlier))
        .then(slip_weight(raised_in))
        .when(lone)
        .then(off_km.abs())
    )
    at_fault = (col("weight") > _near("weight", -1).fill_null(-1)) & (col("weight") >= _near("weight", 1).fill_null(-1))
    return (
        series.lazy()
        .with_columns(km_before=_near("km", -1), km_after=_near("km", 1), days_in=DAY - _near("day", -1))
        .with_columns(rate_in=(KM - km_before) / days_in, days_out=_near("days_in", 1))
        .with_columns(
            rate_out=_near("rate_in", 1),
            later=_near("rate_in", 2),
            earlier=_near("rate_in", -1),
            earliest=_near("rate_in", -2),
        )
        .with_columns(lasting=(lasting & rate_in.is_not_null()).fill_null(False))
        .with_columns(weight=weight)
        .select(
            reason=pl.when(at_fault).then(
                pl.when(pl.coalesce(off_km, rate_in) > 0).then(_reason("spike")).otherwise(_reason("dip"))
            )
        )
        .collect(engine="in-memory")
        .to_series()
    )


def _with_rates(kept: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    own, from_day, lends = pl.col("own"), pl.col("from_day"), pl.col("lends")
    long_enough = rules.is_sound(own) & (DAY - from_day >= rules.lending_from_days)

    def lender(value: pl.Expr, *, before: bool) -> pl.Expr:
        def nearest(values: pl.Expr) -> pl.Expr:
            return pl.when(lends).then(values).fill_null(strategy="forward" if before else "backward")

        return pl.when(nearest(CAR) == CAR).then(nearest(value))

    later_is_nearer = lender(from_day, before=False) - DAY < from_day - lender(DAY, before=True)
    borrowed = pl.when(later_is_nearer).then("next_km_day").otherwise(pl.coalesce("last_km_day", "next_km_day"))
    return (
        kept.lazy()
        .with_columns(from_day=_near("day", -1).fill_null(DAY), own=(KM - _near("km", -1)) / (DAY - _near("day", -1)))
        .filter(~pl.col("origin"))
        .with_columns(lends=long_enough)
        # A short interval lends its rate only if the car has no longer one.
        .with_columns(lends=lends | (rules.is_sound(own) & ~lends.any().over("car")))
        .with_columns(last_km_day=lender(own, before=True), next_km_day=lender(own, before=False))
        .with_columns(
            km_day=pl.when(rules.is_sound(own)).then(own).otherwise(borrowed),
            reason=pl.when(own < 0)
            .then(_reason("after_drop"))
            .when(own > rules.max_km_day)
            .then(_reason("after_jump"))
            .otherwise(_reason("sound")),
        )
        .select("car", "day", "km", "from_day", "km_day", "last_km_day", "reason")
        .collect(engine="in-memory")
    )
