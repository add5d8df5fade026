"""The stages of the flow spatial."""

from collections import Counter
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from uitstoot.schemas import outputs
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.schemas.vocabulary import MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import total_kg
from uitstoot.tasks.ingest.regions import Regions
from uitstoot.tasks.results.publishing import is_synthetic
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.spatial import method
from uitstoot.tasks.spatial.matching import match_shapes
from uitstoot.tasks.stages.outdated import say_carried
from uitstoot.tasks.system import progress

COLUMNS = ("year", "source", "region", "substance", "compartment", "emission_kg", "synthetic")


def read_emissions(run: Run) -> pl.DataFrame:
    """Those of all sources, each with the `part` that decides its locator: a road type, or an area."""
    parts = []
    for source, stored in run.upstream.items():
        name, part = ("by_area", "area") if source == "spills" else ("emissions", "road_type")
        parts.append(
            stored.table(name).select("substance", "compartment", "emission_kg", source=pl.lit(source), part=part)
        )
    progress.tell(f"{sum(part.height for part in parts):,} emissions, of {', '.join(run.upstream)}.")
    return pl.concat(parts)


def allocate(
    run: Run, parameters: Parameters, emissions: pl.DataFrame, table: Table, regions: Regions | None
) -> Result:
    """Writes `allocated.parquet`."""
    result = Result()
    parameters.require_whole("spatial_locators", "share", "emission_source", "applies_to")
    assigned = method.assign(emissions, parameters["spatial_locators"]).filter(pl.col("emission_kg") > 0)
    locators = method.locators_for(table.rows, run.year).filter(pl.col("locator").is_in(assigned["locator"].implode()))
    years = sorted({run.year, *locators["year"].drop_nulls()})
    result.inputs.append((table.source, table.used(locators, years, run.settings.max_rejected)))
    for locator, year in sorted(locators.filter(pl.col("year") != run.year).select("locator", "year").unique().rows()):
        text = f"The locator {locator} has no {run.year}; its values of {year} were used."
        say_carried(result, parameters, "locators", abs(run.year - year), text)
    # A municipality that no longer exists has a zero in some tables.
    locators = locators.filter(pl.col("value") > 0)
    # A port has a name and a code: it takes the one that the locators use.
    known = set(locators["region"])
    ports = {
        names: next((name for name in names.split("|") if name in known), names.split("|")[0])
        for names in assigned["region"].drop_nulls()
    }
    same = _match_regions(regions, sorted({*known, *ports.values()}), result) if regions else {}
    grid = method.Grid.of(
        locators.with_columns(pl.col("region").replace(same)),
        [same.get(port, port) for port in ports.values()],
    )
    assigned = assigned.with_columns(pl.col("region").replace(ports).replace(same))
    file = run.folder / "allocated.parquet"
    _write(assigned, grid, run.year, is_synthetic(run, result), file)
    method.check_conserved(pl.scan_parquet(file, glob=False, hive_partitioning=False), emissions)
    _describe(result, assigned, grid)
    return result


def _match_regions(read: Regions, regions: list[str], result: Result) -> dict[str, str]:
    """Stores the shapes. Returns the code for each region that locators spell in two ways."""
    result.inputs.append((read.source, read.account))
    codes = match_shapes(regions, read.shapes)
    spellings = Counter(codes.values())
    labels = {code: region for region, code in codes.items() if spellings[code] == 1}
    result.tables["shapes"] = read.shapes.select(
        pl.col("code").replace(labels).alias("region"), "code", "name", "geometry"
    )
    unmatched = [region for region in regions if region not in codes]
    result.figures |= {
        "crs": read.crs,
        "regions_with_shape": len(spellings),
        "regions_without_shape": unmatched[:1000],
    }
    if unmatched:
        more = f" and {len(unmatched) - 10:,} more" if len(unmatched) > 10 else ""
        result.warnings.append(f"These regions match no shape, and are on no map: {', '.join(unmatched[:10])}{more}.")
    return {region: code for region, code in codes.items() if spellings[code] > 1}


def _write(assigned: pl.DataFrame, grid: method.Grid, year: int, synthetic: bool, file: Path) -> None:
    schema = outputs.no_rows(outputs.Allocated).select(COLUMNS).to_arrow().schema
    with pq.ParquetWriter(file, schema, use_dictionary=["year", *method.KEY], compression="zstd") as writer:
        for rows in method.allocate(assigned, grid):
            complete = rows.with_columns(year=pl.lit(year, pl.Int32), synthetic=synthetic).select(COLUMNS)
            writer.write_table(outputs.validate(outputs.Allocated, complete).to_arrow())


def _describe(result: Result, assigned: pl.DataFrame, grid: method.Grid) -> None:
    result.headline("regions", len(grid.regions) - 1, "")
    homeless = assigned.filter(pl.col("region").is_null(), ~pl.col("locator").is_in(list(grid.shares)).fill_null(False))
    for source in sorted(set(homeless["source"])):
        main = {"source": source, "substance": MAIN_SUBSTANCE[source]}
        lacking = ", ".join(
            sorted(set(homeless.filter(source=source)["locator"].fill_null("a row in spatial_locators.csv")))
        )
        share = total_kg(homeless, **main) / total_kg(assigned, **main)
        result.warnings.append(f"{share:.1%} of {source} goes to the region unallocated, for want of {lacking}.")
    proxies = set(assigned.filter(source="co2")["locator"].drop_nulls()) & set(grid.shares)
    if proxies:
        result.assumptions.append(
            f"CO₂ goes by {', '.join(sorted(proxies))}, a proxy for driving. The study allocates nothing."
        )
