"""A log is a series of frequent readings, as from a fuel card or a lease firm.

Driving is too uneven over a few days to judge a reading by its interval. But a log's readings vouch for each other:
those of the vehicle's own meter form a rising line, to which the log returns after each fault.
"""

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_YEAR
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.mileage.series import CAR, DAY, IS_FIRST, IS_KEPT, IS_LAST, IS_SOUND, KM, near, reason, with_reasons

# So many readings in a row within `log_within_days` are a log.
LOG_READINGS = 5
# Half of their steps must be shorter than this. Else they are a hard driver's services, which are read as any car's.
SHORT_STEP_KM = 10_000
# Such a stretch of a log serves as one interval, wherever a log is compared with other series.
STRETCH_DAYS = 183
# Besides a long trip, a vehicle may drive so many times its busier days' rate, which is at least an ordinary car's.
SURGE, LEAST_KM_DAY = 3, 30
# The line may bend at the readings this near to an odd step, and pass over so many of those at once.
NEAR_READINGS, MOST_PASSED = 3, 64
# What a line pays. Dropping costs 1 a season, and 1 more a reading at a log's ends, where no return proves the fault.
BREAK_COST, SEASON_DAYS = 4, 90
# Passing over readings also costs the squared logarithm of that stretch's rate against the usual, up to this.
MOST_MISFIT_COST = 1.5
# What a day's outing or rounding adds to an interval.
SLACK_KM = 1000
# A log that has been silent for this long has not just paused.
SETTLED_DAYS, LEAST_ENDED_LOGS = 1.25 * DAYS_PER_YEAR, 5

IS_LOGGED = pl.col("logged")
# Of kept readings: the interval that ends here lies within a log.
IN_LOG = IS_LOGGED & near(IS_LOGGED, -1).fill_null(False)
SPAN_DAYS = DAY - near(DAY, 1 - LOG_READINGS)


def _of_cars(series: pl.DataFrame, chosen: pl.Series) -> pl.DataFrame:
    """All rows of the vehicles that have a chosen one, each with its `row`. Most vehicles of a country have no log."""
    cars, own = series["car"].to_numpy(), series["car"].filter(chosen).unique().sort().to_numpy()
    first, end = np.searchsorted(cars, own), np.searchsorted(cars, own, "right")
    rows = pl.Series(np.repeat(end - (end - first).cumsum(), end - first) + np.arange((end - first).sum()))
    return series[rows].with_columns(row=rows)


def with_logs_mended(series: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    """Adds whether a reading is `logged` and `ends_day`, and names the faults among those that are logged."""
    series = series.with_columns(logged=False, ends_day=False)
    short_steps = pl.sum_horizontal((KM.diff() < SHORT_STEP_KM).shift(at) for at in range(LOG_READINGS - 1))
    closes = ((rules.log_within_days >= SPAN_DAYS) & (short_steps >= LOG_READINGS // 2)).fill_null(False)
    # Unusable readings count here too, which is quicker and misses no log.
    back = LOG_READINGS - 1
    may_close = series.select((CAR.shift(back) == CAR) & (DAY - DAY.shift(back) <= int(rules.log_within_days)))
    own = _of_cars(series, may_close.to_series())
    logged = pl.any_horizontal(closes.shift(-at, fill_value=False) for at in range(LOG_READINGS))
    rows = own.filter(IS_KEPT).filter(logged)["row"]
    if rows.is_empty():
        return series
    own = _with_both_ends_of_days(own.with_columns(logged=pl.col("row").is_in(rows.implode())))
    found = _faults(_with_steps(own.filter(IS_KEPT, IS_LOGGED.any().over("car")), rules), rules)
    series = series.with_columns(series[name].scatter(own["row"], own[name]) for name in ("day", "logged", "ends_day"))
    return with_reasons(with_reasons(series, own["row"], own["reason"]), found["row"], found["reason"])


def _with_both_ends_of_days(series: pl.DataFrame) -> pl.DataFrame:
    """Of one day's readings a log keeps the lowest, and the highest as what the next day starts with."""
    logged_day = pl.when(IS_KEPT).then(pl.when(IS_LOGGED).then(DAY).otherwise(-(1 << 30))).backward_fill()
    opens = (pl.col("reason") == "same_day") & near(DAY, -1).ne_missing(DAY) & (KM > 0) & logged_day.eq_missing(DAY)
    series = series.with_columns(opens=opens)
    day_opens = pl.when(near(DAY, -1).ne_missing(DAY)).then("opens").forward_fill()
    closes = IS_LOGGED & day_opens
    is_needless = closes & near(DAY, 1).eq_missing(DAY + 1)
    return series.with_columns(
        day=DAY + (closes & ~is_needless),
        ends_day=closes & ~is_needless,
        logged=(IS_LOGGED & ~is_needless) | pl.col("opens"),
        reason=pl.when("opens").then(reason("sound")).when(is_needless).then(reason("same_day")).otherwise("reason"),
    ).drop("opens")


def _with_steps(readings: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    """Of the vehicles whose readings take an odd step: their rates, and where their line may bend."""
    km, days, usual = pl.col("step_km"), pl.col("step_days"), pl.col("usual_km_day")
    rate = pl.when(km > 0, km <= rules.max_km_day * days).then(km / days)
    is_odd = ((km < 0) | (km > SLACK_KM + 2 * usual * days)).fill_null(False)
    edge = pl.col("is_odd") | IS_FIRST
    # A reading that repeats the one before it tells nothing new.
    drop_cost = days.fill_null(0).clip(1, SEASON_DAYS / 2) / SEASON_DAYS * pl.when(km == 0).then(0.1).otherwise(1)
    return (
        readings.with_columns(step_km=KM - near(KM, -1), step_days=DAY - near(DAY, -1))
        .with_columns(
            usual_km_day=rate.median().over("car").fill_null(0),
            most_km_day=(SURGE * rate.quantile(0.8).over("car").fill_null(0).clip(LEAST_KM_DAY)).clip(
                upper_bound=rules.max_km_day
            ),
        )
        .with_columns(is_odd=is_odd)
        .filter(pl.col("is_odd").any().over("car"))
        .with_columns(
            may_bend=pl.any_horizontal(edge.shift(at).fill_null(True) for at in range(-NEAR_READINGS, NEAR_READINGS)),
            drop_cost=drop_cost,
            dropped_cost=drop_cost.cum_sum().over("car"),
        )
    )


def _cheapest_lines(bends: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    """For each bend, whether it is `on_line`, and whether the line `breaks` just before it.

    A shortest path, which takes all vehicles' first bends at once, then their second, and so on.
    """
    place = bends.select(pl.int_range(pl.len()).over("car")).to_series().to_numpy()
    day, km, usual, most, own_cost, summed, number = (
        bends[name].to_numpy()
        for name in ("day", "km", "usual_km_day", "most_km_day", "drop_cost", "dropped_cost", "number")
    )
    ends = bends.select(first=pl.min("number").over("car"), last=pl.max("number").over("car"))
    cost = summed - own_cost + number - ends["first"].to_numpy()
    before, breaks = np.full(len(day), -1), np.zeros(len(day), bool)
    by_place = np.split(np.argsort(place, kind="stable"), np.bincount(place).cumsum()[:-1])
    for passed, rows in enumerate(by_place[1:], 1):
        to = rows[:, None]
        since = to - np.arange(1, min(passed, MOST_PASSED) + 1)
        days, driven = day[to] - day[since], km[to] - km[since]
        trip_km = np.minimum(rules.trip_km, rules.trip_km_day * days)
        misfit = np.log((driven.clip(0) + SLACK_KM) / (usual[to] * days + SLACK_KM)) ** 2
        link, km_day = np.minimum(misfit, MOST_MISFIT_COST), np.full(days.shape, 2 * usual[to])
        # Only a step that passes over nothing is taken at its word.
        link[:, 0], km_day[:, 0] = 0, most[rows]
        link[(driven < 0) | (driven > km_day * days + trip_km)] = BREAK_COST
        # Neighbouring bends keep the readings between them, whose steps are all ordinary.
        link[:, 0] *= number[rows] - number[rows - 1] == 1
        dropping = summed[to] - own_cost[to] - summed[since]
        dropping[:, 0] = 0
        total = cost[since] + link + dropping
        best = np.arange(len(rows)), total.argmin(axis=1)
        joins = total[best] < cost[rows]
        cost[rows] = np.minimum(total[best], cost[rows])
        before[rows], breaks[rows] = np.where(joins, since[best], -1), joins & (link[best] == BREAK_COST)

    rest = pl.max("dropped_cost").over("car") - pl.col("dropped_cost") + pl.max("number").over("car") - pl.col("number")
    finished = bends.with_row_index("bend").with_columns(cost=rest + pl.Series(cost))
    rows = finished.group_by("car").agg(pl.col("bend").get(pl.col("cost").arg_min()))["bend"].to_numpy()
    on_line = np.zeros(len(day), bool)
    while len(rows):
        on_line[rows] = True
        rows = before[rows][before[rows] >= 0]
    return bends.select("row", on_line=on_line, breaks=breaks)


def _faults(readings: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    """The `reason` of each logged reading that is off the line, or follows a break in it."""
    if readings.is_empty():
        return readings.select("row", "reason")
    bends = readings.with_columns(number=pl.int_range(pl.len())).filter("may_bend")
    on_line, breaks = pl.col("on_line"), pl.col("breaks")
    line_km = pl.when(on_line).then(KM)
    before_km, after_km = line_km.shift().forward_fill().over("car"), line_km.backward_fill().over("car")
    # Beside a trip, the cheapest line passes over sound readings too. They follow from it by ordinary steps, and fit.
    follows = pl.col("follows") & KM.is_between(before_km, after_km, closed="none").fill_null(False)
    repeats = pl.col("step_km").eq_missing(0)
    fitting_km = pl.when("follows").then(KM)
    in_order = (fitting_km.cum_max() == fitting_km.cum_min(reverse=True)).over("gap").fill_null(False)
    marked = (
        readings.join(_cheapest_lines(bends, rules), on="row", how="left", maintain_order="left")
        .with_columns(on_line=on_line.forward_fill() & on_line.backward_fill())
        .with_columns(follows=on_line.any().over((pl.col("is_odd") | IS_FIRST).cum_sum()) & ~on_line & ~repeats)
        .with_columns(follows=follows & ~pl.when(on_line).then(breaks).backward_fill(), gap=on_line.cum_sum())
        .with_columns(on_line=on_line | in_order)
    )
    verdict = (
        pl.when(~on_line, IS_LOGGED)
        .then(pl.when(pl.coalesce(before_km, after_km) < KM).then(reason("spike")).otherwise(reason("dip")))
        .when(on_line, breaks, IN_LOG)
        .then(pl.when(before_km > KM).then(reason("after_drop")).otherwise(reason("after_jump")))
    )
    return marked.select("row", reason=verdict).drop_nulls()


def in_stretches(series: pl.DataFrame, vehicles: pl.DataFrame) -> pl.DataFrame:
    """Of a log's kept readings only one for each stretch, and those at its ends and breaks."""
    kept = _of_cars(series, series["logged"]).filter(IS_KEPT)
    stretch = (DAY - pl.lit(vehicles["admitted"].gather(kept["car"]))) // STRETCH_DAYS
    joins = IN_LOG & IS_SOUND
    inner = kept.filter(joins, joins.shift(-1), stretch == stretch.shift())["row"]
    if inner.is_empty():
        return series
    return series.filter(pl.repeat(True, series.height, eager=True).scatter(inner, False))


def _breaks_off(until_day: pl.Expr | int, rules: MileageRules) -> pl.Expr:
    """Of kept readings: a log runs up to this one, and the silence after it is far longer than its intervals."""
    return (rules.log_within_days >= SPAN_DAYS) & (until_day - DAY > SPAN_DAYS.clip(rules.log_silence_days))


def broken_off(kept: pl.DataFrame, period: ReadingsPeriod, rules: MileageRules) -> pl.Series:
    """The vehicles whose log broke off before the extract was taken."""
    return _of_cars(kept, kept["logged"]).filter(IS_LAST, _breaks_off(period.last_day, rules))["car"]


def end_for_good(series: pl.DataFrame, vehicles: pl.DataFrame, period: ReadingsPeriod, rules: MileageRules) -> bool:
    """Whether most logs that broke off in the last years were never followed by a reading: their vehicles left."""
    kept = _of_cars(series, series["logged"]).filter(IS_KEPT)
    only_pauses = near(DAY, LOG_READINGS) - near(DAY, 1) <= rules.log_within_days
    silences = kept.with_columns(next_day=near(DAY, 1)).filter(
        _breaks_off(pl.col("next_day").fill_null(period.last_day), rules),
        ~only_pauses.fill_null(False),
        period.last_day - 3 * SETTLED_DAYS < DAY,
        vehicles["deregistered"].is_null().gather(kept["car"]),
    )
    ended = silences.filter(pl.col("next_day").is_null(), period.last_day - SETTLED_DAYS > DAY).height
    return ended >= LEAST_ENDED_LOGS and ended > silences.height / 2
