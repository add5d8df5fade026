"""Lets a user's parameter file from an earlier release serve, and says what that took."""

from dataclasses import replace

import polars as pl

from uitstoot.schemas.inputs import Table
from uitstoot.schemas.notes import assumption

# By file: the column that names a row, and the rows that a file of format 1 cannot have.
ADDED = {
    "mileage_constants": (
        "name",
        (
            "measured_within_days",
            "fault_odds",
            "learning_from_vehicles",
            "laid_up_share",
            "outdated_after_years",
            "table_from_share",
            "backtest_warning_share",
            "skipped_warning_share",
            "stopped_warning_share",
            "measured_error_share",
            "filled_error_share",
            "untested_error_share",
        ),
    ),
    "co2_constants": (
        "name",
        (
            "fit_from_spread_kg",
            "study_lines_until",
            "plug_in_norm_g_km",
            "coverage_warning_share",
            "raised_warning_share",
            "sold_warning_share",
        ),
    ),
    "uncertainty_terms": ("term", ("filled_km", "imputed_norms")),
    "factors_constants": ("name", ("mix_of_2006_years", "mix_of_mileage_years", "warning_from_g_km")),
    "leakage_constants": (
        "name",
        (
            "minor_types_share",
            "ages_from_share",
            "ages_up_to_ratio",
            "ages_of_assumed_from_share",
            "mix_of_mileage_years",
        ),
    ),
}
RETIRED = {
    "mileage_constants": (
        "max_extrapolation_years",
        "typical_km_day",
        "suspect_km_day",
        "same_rate_ratio",
        "slip_from_km",
    )
}


def upgraded(own: Table, shipped: Table) -> Table:
    """A row that the file lacks is taken from the shipped file. A row that no method reads is left out."""
    name = own.source.name
    column, added = ADDED[name]
    # A file with no terms for CO₂ at all is refused for that, and must not pass on the added ones.
    if "emission_source" in own.rows.columns and "co2" not in own.rows["emission_source"]:
        return own
    present = own.rows[column].to_list()
    lacking = [row for row in added if row not in present]
    retired = [row for row in RETIRED.get(name, ()) if row in present]
    notes = [
        assumption("parameters_completed", f"Own {name} lacks {', '.join(lacking)}: the shipped values were used.")
    ] * bool(lacking)
    notes += [
        assumption(
            "parameters_retired", f"Own {name} has {', '.join(retired)}, which no method reads: they had no effect."
        )
    ] * bool(retired)
    rows = [own.rows.filter(~pl.col(column).is_in(retired)), shipped.rows.filter(pl.col(column).is_in(lacking))]
    account = own.account.after(out_of_scope=len(retired))
    return replace(own, rows=pl.concat(rows, how="diagonal"), account=replace(account, notes=[*account.notes, *notes]))
