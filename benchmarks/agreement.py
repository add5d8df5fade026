"""Holds a peer's answer against uitstoot's, car by car."""

from pathlib import Path

import polars as pl

TOLERANCE, LEAST_SHARE = 1e-6, 0.5


def check_agreement(peer: Path, result: Path) -> str:
    """On the cars that bare arithmetic gets right: one plain fuel, and sound readings around the whole year."""
    faulty = pl.scan_parquet(result / "readings.parquet").filter(pl.col("reason") != "sound").select("plate")
    ours = pl.scan_parquet(result / "vehicles.parquet")
    agrees = pl.col("co2_kg").is_close(pl.col("co2_kg_right"), rel_tol=TOLERANCE, abs_tol=1e-5)
    compared, differing = (
        ours.filter(pl.col("fuels_listed").is_in(["petrol", "diesel"]), days=365)
        .join(faulty, on="plate", how="anti")
        .join(pl.scan_parquet(peer).filter(days=365), on="plate")
        .select(pl.len(), (~agrees.fill_null(False)).sum())
        .collect(engine="streaming")
        .row(0)
    )
    cars = ours.select(pl.len()).collect().item()
    if differing or compared < LEAST_SHARE * cars:
        raise SystemExit(f"{peer.stem} disagrees: {differing:,} of {compared:,} cars differ, out of {cars:,}.")
    return f"{peer.stem} agrees within {TOLERANCE:g} on all {compared:,} comparable cars, of {cars:,}."
