"""Gives each printed cell its status."""

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.tasks.review.verify.printed import CELL, printed_cells, published
from uitstoot.tasks.review.verify.recomputing import recompute

STATUSES = ("reproduced", "taken", "explained", "not_reproducible", "differs")
# Room for the rounding of a report's printed parameters, beside that of the cell itself.
MARGINS = {"leakage_2008": 0.01, "leakage_2016": 0.01, "spills": 0.025, "co2": 0.001}
UNPUBLISHED = "The mix of petrol, alcohol and CNG in this class was never published."


def _agrees_with(column: str) -> pl.Expr:
    figure = pl.col(column).cast(pl.Float64)
    decimals = pl.col(column).str.extract(r"\.(\d+)").str.len_bytes().fill_null(0).cast(pl.Float64)
    room = 0.5 * 10**-decimals + pl.col("report").replace_strict(MARGINS) * figure
    return ((pl.col("computed") - figure).abs() <= room * (1 + 1e-9)).fill_null(False)


def verify(files: Parameters, porous_asphalt: str) -> pl.DataFrame:
    """Every printed cell, with `computed`, `status`, an erratum's `expected`, and a `reason`."""
    key = [name for name in CELL if name != "table"]
    computed = recompute(files, porous_asphalt).select(*key, "taken", computed="value")
    is_mixed = (pl.col("substance") == "fuel") & pl.col("scope").str.starts_with("petrol_and_other")
    verdicts: list[tuple[pl.Expr, str, pl.Expr]] = [
        (pl.col("printed").is_null(), "not_reproducible", pl.lit("The cell is unreadable in the source.")),
        (is_mixed, "not_reproducible", pl.lit(UNPUBLISHED)),
        (_agrees_with("printed") & pl.col("taken").is_not_null(), "taken", pl.col("taken")),
        (_agrees_with("printed"), "reproduced", pl.lit("")),
        (_agrees_with("expected"), "explained", pl.col("reason")),
    ]
    return (
        printed_cells()
        .join(computed, on=key, how="left", validate="1:1", maintain_order="left")
        .join(published("errata"), on=CELL, how="left", validate="1:1", maintain_order="left")
        .select(
            *CELL,
            "printed",
            "unit",
            "computed",
            status=pl.coalesce(
                *(pl.when(holds).then(pl.lit(status)) for holds, status, _ in verdicts), pl.lit("differs")
            ),
            expected="expected",
            reason=pl.coalesce(pl.when(holds).then(why) for holds, _, why in verdicts).replace("", None),
        )
    )


def counts_per_table(cells: pl.DataFrame) -> pl.DataFrame:
    counts = {status: (pl.col("status") == status).sum() for status in STATUSES}
    in_all = cells.with_columns(report=pl.lit("all"), table=pl.lit(""))
    return pl.concat([cells, in_all]).group_by("report", "table", maintain_order=True).agg(cells=pl.len(), **counts)
