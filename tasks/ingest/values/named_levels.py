"""Refuses locators that give regions by name beside their own parts. Only a code tells a region's level."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.schemas.region_codes import PROVINCES, level_of
from uitstoot.schemas.settings import Declaration
from uitstoot.tasks.ingest.declaring import UndeclaredError, line, overruled
from uitstoot.tasks.ingest.layout.kept_rows import chooses_rows
from uitstoot.tasks.ingest.layout.shape import LABEL, labels_in
from uitstoot.tasks.ingest.spec import Settled

LEVEL_NAMES = ("gemeente", "wijk", "buurt", "provincie")
# Small or round figures add up by chance. CBS rounds to fives.
TELLING_FROM, ROUNDING, ROUNDING_SHARE = 100, 2.5, 0.005
# With three levels the totals of the finest hold a third of the sum, less those that have only one part.
TOTALS_FROM_SHARE = 0.2


def refuse_mixed_levels(rows: pl.DataFrame, declared: Declaration, file: str) -> Settled:
    named = rows.filter(level_of(pl.col("region")).is_null(), pl.col("value") > 0)
    for _, own in named.group_by("year", "locator", maintain_order=True):
        if sign := _by_provinces(own) or _by_labels(own) or _by_sums(own):
            problem = f"{file}: it has regions of several levels by name, which would be counted twice: {sign}."
            if "region" in declared.columns or chooses_rows(declared.keep):
                return Settled(rows, notes=(overruled(problem),))
            raise UndeclaredError(
                f"{problem}\nAdd their codes, such as StatLine's topic Codering, or keep the rows of one level. "
                "If they are of one level after all, declare columns.region.",
                *(
                    line(f"keep.{name.removeprefix(LABEL)}", *levels)
                    for name in labels_in(own)
                    if len(levels := _levels(own[name])) > 1
                ),
            )
    return Settled(rows)


def _levels(labels: pl.Series) -> list[str]:
    return [level for level in LEVEL_NAMES if level in labels.str.to_lowercase()]


def _by_provinces(rows: pl.DataFrame) -> str | None:
    is_province = pl.col("region").is_in(PROVINCES)
    # Groningen, Utrecht and Zeeland are towns too.
    sure = rows.filter(is_province, ~pl.col("region").is_in(["Groningen", "Utrecht", "Zeeland"]))["region"]
    others = rows.select(pl.col("value").filter(~is_province).sum() / pl.sum("value")).item()
    return f"{sure[0]} is a province" if len(sure) > 1 and others >= TOTALS_FROM_SHARE else None


def _by_labels(rows: pl.DataFrame) -> str | None:
    for name in labels_in(rows):
        if len(levels := _levels(rows[name])) > 1:
            return f"there are rows for {' and '.join(levels)}"
        # A municipality's own row stands among those of its districts, or those and its neighbourhoods.
        value, is_whole = pl.col("value"), pl.col("region") == pl.col(name)
        groups = rows.group_by(name, maintain_order=True).agg(whole=value.filter(is_whole).max(), all=value.sum())
        times = groups.select(name, times=pl.col("all") / pl.col("whole")).filter(pl.col("times") > 1)
        again = times.filter(pl.col("times").is_between(1.98, 2.02) | pl.col("times").is_between(2.96, 3.04))
        if 2 * again.height > times.height:
            return f"{again[name][0]} stands beside its parts"
    return None


def _by_sums(rows: pl.DataFrame) -> str | None:
    telling_from = TELLING_FROM * max(np.gcd.reduce(rows["value"].to_numpy().clip(max=1e15).astype(np.int64)), 1)
    for ordered in (rows, rows.reverse()):
        values, names = ordered["value"].to_numpy(), ordered["region"]
        parts = _parts_after(values)
        totals, districts = parts > 1, names.str.contains(r"^Wijk \d+").to_numpy()
        if 2 * (totals & districts).sum() >= districts.sum() > 0 and not districts.all():
            return f"{names[int(totals.argmax())]} is the sum of the rows beside it"
        totals &= values >= telling_from
        sums = values.cumsum()
        is_exact = (parts >= 5) & (sums[np.arange(len(values)) + parts] == sums + values)
        is_telling = totals.sum() >= 3 or (totals & is_exact).any()
        if is_telling and values[totals].sum() >= TOTALS_FROM_SHARE * values.sum():
            return f"{names[int(totals.argmax())]} is the sum of the rows beside it"
        # A few wide regions first, and then all their parts.
        wide = np.flatnonzero(2 * sums[: len(values) // 4] == values.sum())
        if len(wide) and len(values) >= 20 and values.sum() >= telling_from * len(values):
            return f"the rows from {names[0]} to {names[int(wide[0])]} add up to all the others"
    return None


def _parts_after(values: NDArray[np.float64]) -> NDArray[np.int64]:
    """For each row, how many of the next rows add up to it. 0 if none do."""
    sums, at = values.cumsum(), np.arange(len(values))
    last = np.searchsorted(sums, sums + values * (1 - ROUNDING_SHARE)).clip(max=len(values) - 1)
    room = np.minimum(ROUNDING * (last - at + 1), ROUNDING_SHARE * values)
    return np.where((np.abs(sums[last] - sums - values) <= room) & (values >= TELLING_FROM), last - at, 0)
