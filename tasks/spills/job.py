"""The spills flow's work, from its input to its result."""

from dataclasses import replace

import polars as pl

from uitstoot.schemas.errors import NoInputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.emissions import as_emissions, total_kg
from uitstoot.tasks.ingest.accounting import as_rejected
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.locating import locate
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.ingest.totals import Table, lost_in
from uitstoot.tasks.job import Job, Result, Work
from uitstoot.tasks.reports_activity import covers, own_or_reports, reports_table
from uitstoot.tasks.spills.method import (
    AVERAGE,
    EXCLUDED,
    FILES,
    SpillParameters,
    activity,
    estimate_spills,
    with_profile,
)

UNKNOWN_PRODUCT = "product is not in spills_products.csv, so it may be no mineral oil"


def find(year: int, settings: Settings) -> dict[str, Source]:
    sources = locate(("spills",), year, settings)
    if not sources and not covers(reports_table("spills"), year):
        raise NoInputError("it lacks spills")
    return sources


def with_known_products(table: Table, method: SpillParameters) -> Table:
    unknown = with_profile(table.rows, method)["profile"].is_null()
    rejected = table.rows.filter(unknown).with_columns(reason=pl.lit(UNKNOWN_PRODUCT))
    account = table.account.after(rejected=as_rejected(rejected, list(SPECS["spills"].columns)))
    lost = pl.concat([table.lost, lost_in(rejected, table.amount)])
    return replace(table, rows=table.rows.filter(~unknown), account=account, lost=lost)


def compute(work: Work) -> Result:
    method, result = SpillParameters.of(work.parameters), Result()
    work = replace(work, tables={name: with_known_products(table, method) for name, table in work.tables.items()})
    found = own_or_reports(work, "spills", result)
    if found is None:
        raise NoInputError(f"it lacks spills: {work.tables['spills'].source.path.name} has no rows for {work.year}")
    rows = with_profile(found[0], method)
    excluded = rows.filter(profile=EXCLUDED)
    source, account = result.inputs.pop()
    account = account.after(out_of_scope=excluded.height)
    account.enforce(work.settings.max_rejected)
    result.inputs.append((source, account))
    oil = activity(
        rows.filter(pl.col("profile") != EXCLUDED),
        from_products=work.settings.spill_profile == "from-products",
    )
    if oil.is_empty():
        oil = pl.DataFrame([(None, AVERAGE, 0.0, 0.0, 0.0)], schema=oil.schema, orient="row")
    by_area = estimate_spills(oil, method)
    totals = by_area.group_by("substance", "compartment", maintain_order=True).agg(pl.sum("emission_kg"))
    emissions = as_emissions(totals, work.year, "spills")
    result.tables = {"emissions": emissions, "activity": oil, "by_area": by_area}
    result.headline("mineral oil", total_kg(emissions, substance="mineral_oil"), "kg")
    result.headline("naphthalene", total_kg(emissions, substance="naphthalene"), "kg")
    if set(oil["profile"]) == {AVERAGE}:
        result.assumptions.append("The PAH profile is the published one (table 3).")
    else:
        result.assumptions.append(
            "The PAH profile is derived from the products spilled (table 2, with its estimates in italics); "
            "oil without a profile of its own takes table 3. --spill-profile published uses table 3 for all."
        )
    if excluded.height:
        result.assumptions.append(
            f"{excluded['spilled_kg'].sum():,.0f} kg of bilge water or other liquids is left out."
        )
    if account.counts.repeated:
        result.assumptions.append(
            f"{account.counts.repeated:,} rows are the same as another and count once. If they are separate "
            "incidents, add a column that numbers them."
        )
    if 0 < rows["date"].null_count() < rows.height:
        result.warnings.append(
            f"{work.year} has rows with and without a date. If those without are totals, they count twice."
        )
    return result


JOB = Job("spills", find, compute, FILES, settings=("spill_profile",))
