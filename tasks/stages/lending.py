"""Picks the years that lend traffic what it lacks, and words what they lent. Leakage and the factors share this."""

from collections import defaultdict
from dataclasses import replace

import polars as pl

from uitstoot.schemas.figures import spans
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.ingest.cbs.declarations import known_table
from uitstoot.tasks.ingest.reports import reports_table
from uitstoot.tasks.traffic.fuel_mix import as_traffic, fuel_shares, fuels_with_gaps, years_with_a_mix
from uitstoot.tasks.traffic.structure import (
    DIMENSIONS,
    STRUCTURE_YEAR,
    Lender,
    Loan,
    Traffic,
    TrafficConstants,
    cells_of,
    complete,
)

SPECIALS = Loan("report", STRUCTURE_YEAR, "vehicle_type", "special")


def structure_of(edition: str) -> pl.DataFrame:
    return reports_table("traffic", edition).rows.filter(year=STRUCTURE_YEAR)


def mix_for(year: int, mileage: Table | None, most_years_ahead: float, *, is_printed: bool) -> pl.DataFrame | None:
    """The rows of mileage's nearest year, unless 2006 is nearer. A year on the report's traffic borrows no other's."""
    if not mileage:
        return None

    def may_lend(other: int) -> bool:
        return not is_printed and other <= year + most_years_ahead and abs(other - year) < abs(STRUCTURE_YEAR - year)

    years = [other for other in years_with_a_mix(mileage.rows) if other == year or may_lend(other)]
    return mileage.rows.filter(year=min(years, key=lambda other: abs(other - year))) if years else None


def completed(table: Table, year: int, structure: pl.DataFrame, mix: pl.DataFrame | None, files: Parameters) -> Traffic:
    """`mix` holds the rows of mileage that may give cars their fuels. They go before a year of traffic as near."""
    constants = TrafficConstants.of(files)
    others = [] if table.source.shipped else table.rows.filter(pl.col("year") != year).partition_by("year")
    lenders = [Lender("traffic", rows["year"][0], cells_of(rows)) for rows in others]

    def nearest_first(lender: Lender) -> tuple[int, bool, int]:
        return abs(lender.year - year), lender.origin != "mileage", lender.year

    lenders.sort(key=nearest_first)
    if mix is None:
        return complete(table.rows.filter(year=year), structure, constants, lenders)
    # Each fuel has its own split by road, so the mix differs from road to road.
    by_road = complete(as_traffic(mix), structure, constants, lenders)
    lenders = sorted([*lenders, Lender("mileage", mix["year"][0], cells_of(by_road.cells))], key=nearest_first)
    whole = complete(table.rows.filter(year=year), structure, constants, lenders)
    behind_mix = by_road.years_lent_by("traffic") if whole.years_lent_by("mileage") else []
    return replace(whole, loans=whole.loans | {Loan("traffic", its, "fuel", None) for its in behind_mix})


def describe_traffic(draft: Result, table: Table, year: int, traffic: Traffic) -> None:
    for name in table.account.vintage.tables.get(year, ()):
        if (known := known_table(name)) and known.holds_emissions:
            draft.assume(
                "km_from_emissions",
                f"The kilometres of CBS's table {name} are its CO₂ ÷ its CO₂ per km, to the rounding of both.",
            )
    if any(loan.vehicle_type == "commercial" for loan in traffic.loans):
        draft.assume(
            "commercial_vehicles_pooled",
            "Light and heavy commercial vehicles together stand for vans, lorries, road tractors and special vehicles.",
        )
    if SPECIALS in traffic.loans:
        draft.assume(
            "special_vehicles_split", f"Special vehicles are split into light and heavy ones as in {STRUCTURE_YEAR}."
        )
    lent = defaultdict(set)
    for loan in traffic.loans - {SPECIALS}:
        lent[loan.origin, loan.year].add(loan.dimension)
    for (origin, its_year), dimensions in sorted(lent.items(), reverse=True):
        lacks = f"Where traffic has no {' or '.join(name for name in DIMENSIONS if name in dimensions)}"
        if origin == "traffic":
            draft.assume(
                "shares_of_other_year", f"{lacks}, it takes the shares of {its_year}, the nearest year with them."
            )
        elif origin == "report":
            draft.assume("structure_of_2006", f"{lacks}, it takes the structure of {STRUCTURE_YEAR}.")


def describe_fuel_mix(draft: Result, year: int, mix: pl.DataFrame, *, may_warn: bool = True) -> None:
    shares, of = ", ".join(f"{share:.1%} {fuel}" for fuel, share in fuel_shares(mix).items()), spans(mix["year"])
    draft.assume(
        "fuel_mix_of_mileage",
        f"Cars in {year} take their fuel mix from mileage of {of}: {shares}. Plug-ins count as petrol.",
    )
    if may_warn and (fuels := fuels_with_gaps(mix)):
        draft.warn(
            "fuel_mix_skewed",
            f"mileage lacks total_km_mln of {of} for some or all ages of {', '.join(fuels)}, so cars' fuel "
            "mix is skewed. Add the totals.",
        )
