"""Holds uitstoot's grams against a peer's, car by car, and its kilometres against the simulator's truth."""

from pathlib import Path

import polars as pl

from benchmarks.extracts import READ_SINCE, YEAR, YEARS, Extracts

TOLERANCE, LEAST_SHARE, KM_TOLERANCE = 1e-6, 0.5, 0.02
# The peers know only the study's lines from mass to norm. For later cars uitstoot fits its own.
STUDY_LINES_UNTIL = 2004


def check_agreement(peer: Path, outputs: Path) -> str:
    """On the cars with one plain fuel that drove by both. A peer's kilometres take a constant rate, so they differ."""
    cars_file = outputs / f"year={YEAR}" / "co2" / "vehicles.parquet"
    ours = pl.scan_parquet(cars_file).filter(pl.col("km") > 0, pl.col("chance").fill_null(1) > 0.5)
    theirs = pl.scan_parquet(peer).filter(pl.col("km") > 0).select("plate", g_km=pl.col("co2_kg") * 1000 / pl.col("km"))
    agrees = (pl.col("co2_kg") * 1000 / pl.col("km")).is_close(pl.col("g_km"), rel_tol=TOLERANCE)
    compared, differing = (
        ours.filter(pl.col("fuels_listed").is_in(["petrol", "diesel"]))
        .filter((pl.col("norm_basis") == "declared") | (pl.col("build_year") <= STUDY_LINES_UNTIL))
        .join(theirs, on="plate")
        .select(pl.len(), (~agrees.fill_null(False)).sum())
        .collect(engine="streaming")
        .row(0)
    )
    cars = ours.select(pl.len()).collect().item()
    if differing or compared < LEAST_SHARE * cars:
        raise SystemExit(f"{peer.stem} disagrees: {differing:,} of {compared:,} cars differ, out of {cars:,}.")
    return f"{peer.stem} has the same g/km within {TOLERANCE:g} for all {compared:,} comparable cars, of {cars:,}."


def check_kilometres(extracts: Extracts, outputs: Path) -> str:
    """Only a year that the readings cover is held to the tolerance. An earlier one lacks the cars that left since."""
    files = {year: outputs / f"year={year}" / "co2" / "fleet.parquet" for year in YEARS}
    errors = {
        year: float(pl.read_parquet(file)["km"].sum()) / extracts.true_km(year) - 1
        for year, file in files.items()
        if year == YEAR or file.exists()
    }
    told = f"Kilometres against the truth: {', '.join(f'{error:+.2%} in {year}' for year, error in errors.items())}."
    if any(abs(error) > KM_TOLERANCE for year, error in errors.items() if year > READ_SINCE.year):
        raise SystemExit(told)
    return told
