"""The stages of the flow spatial."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from uitstoot.schemas import outputs
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import first_of
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.names import MAIN_SUBSTANCE
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.region_codes import CELL, DUTCH_GRID
from uitstoot.schemas.result import Result
from uitstoot.tasks.arithmetic.emissions import total_kg
from uitstoot.tasks.ingest.regions import Regions
from uitstoot.tasks.results.publishing import is_synthetic
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.spatial import method
from uitstoot.tasks.spatial.levels import one_level
from uitstoot.tasks.spatial.matching import match_shapes, other_level
from uitstoot.tasks.spatial.parameters import Country
from uitstoot.tasks.spatial.partial_locators import left_empty, shortfall
from uitstoot.tasks.stages.reading import note_other_year
from uitstoot.tasks.system import progress

# Validating takes as long for a few rows as for this many.
BATCH_ROWS = 100_000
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
    chosen, country = choose_locators(run, parameters, emissions, table, regions), Country.of(parameters)
    assigned, locators, result = chosen.assigned, chosen.rows, chosen.draft
    # A port has a name and a code: it takes the one that the locators use.
    known = set(locators["region"])
    ports = {
        names: next((name for name in names.split("|") if name in known), names.split("|")[0])
        for names in assigned["region"].drop_nulls()
    }
    wanted = sorted({*known, *ports.values()})
    shapes, crs = _shapes_for(wanted, regions, result)
    codes = {} if shapes is None else match_shapes(wanted, shapes)
    same = {} if shapes is None else _store_shapes(shapes, crs, wanted, codes, regions, result)
    _refuse_twice(locators, same, table)
    if run.settings.national and not (run.settings.demo and table.account.synthetic):
        result.notes += _partial_locators(locators, table.lost, shapes, codes, crs, country)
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


@dataclass(frozen=True)
class YearLocators:
    # The emissions, each with its locator or its region.
    assigned: pl.DataFrame
    rows: pl.DataFrame
    draft: Result


def choose_locators(
    run: Run, parameters: Parameters, emissions: pl.DataFrame, table: Table, regions: Regions | None
) -> YearLocators:
    """The rows of the nearest year and of one level."""
    result, country = Result(), Country.of(parameters)
    parameters.require_whole("spatial_locators", "share", "emission_source", "applies_to")
    assigned = method.assign(emissions, parameters["spatial_locators"]).filter(pl.col("emission_kg") > 0)
    rows = method.locators_for(table.rows, run.year).filter(pl.col("locator").is_in(assigned["locator"].implode()))
    drawn = match_shapes(rows["region"].unique().to_list(), regions.shapes) if regions else {}
    chosen = one_level(rows, country, drawn)
    rows, years = chosen.rows, sorted({run.year, *rows["year"].drop_nulls()})
    result.inputs.append((table.source, table.used(rows, years, run.settings.max_rejected)))
    result.notes += chosen.notes
    for locator, year in sorted(rows.filter(pl.col("year") != run.year).select("locator", "year").unique().rows()):
        has = "only rejected rows for" if table.lost.filter(locator=locator, year=run.year).height else "no"
        text = f"The locator {locator} has {has} {run.year}; its values of {year} were used."
        note_other_year(result, parameters, "locators", abs(run.year - year), text)
    # A municipality that no longer exists has a zero in some tables.
    return YearLocators(assigned, rows.filter(pl.col("value") > 0), result)


def _shapes_for(wanted: list[str], regions: Regions | None, result: Result) -> tuple[pl.DataFrame | None, str]:
    """The given shapes, and a square for each cell of CBS's grid that has none among them."""
    given, crs = (regions.shapes, regions.crs) if regions else (None, DUTCH_GRID)
    if regions:
        result.inputs.append((regions.source, regions.account))
    cells = pl.Series(wanted, dtype=pl.String)
    cells = cells.filter(cells.str.contains(CELL) & ~cells.is_in([] if given is None else given["code"].implode()))
    if cells.is_empty():
        return given, crs
    from uitstoot.tasks.spatial import geometry

    result.assume(
        "grid_squares", f"A code such as {cells[0]} is taken as CBS's square of {geometry.corners_m(cells)[2]} m."
    )
    squares = geometry.squares_of(cells, given, crs)
    return squares if given is None else pl.concat([given, squares]), crs


def _refuse_twice(locators: pl.DataFrame, same: dict[str, str], table: Table) -> None:
    coded = locators.with_columns(code=pl.col("region").replace(same))
    twice = coded.filter(pl.struct("locator", "code").is_duplicated()).sort("locator", "code", "region")
    if twice.height:
        raise InputError(
            f"{table.source.path.name}: {twice['region'][0]} and {twice['region'][1]} are the same region, which "
            f"{twice['locator'][0]} would count twice.\nKeep one of them."
        )


def _partial_locators(
    locators: pl.DataFrame,
    lost: pl.DataFrame,
    shapes: pl.DataFrame | None,
    codes: dict[str, str],
    crs: str,
    country: Country,
) -> Iterator[Note]:
    for (locator,), rows in locators.sort("locator", maintain_order=True).partition_by("locator", as_dict=True).items():
        own, spanned_km2 = rows["region"].replace_strict(codes, default=None, return_dtype=pl.String), None
        if shapes is not None and 2 * own.null_count() < len(own):
            from uitstoot.tasks.spatial import geometry

            spanned_km2 = geometry.spanned_km2(shapes.filter(pl.col("code").is_in(own.implode()))["geometry"], crs)
            # A shape's code may tell the municipality, where the locator has a name only.
            rows = rows.with_columns(region=own.fill_null(rows["region"]))
        sign = shortfall(str(locator), rows, spanned_km2, country)
        if not sign and shapes is not None:
            rejected = lost.filter(locator=locator)["region"].drop_nulls().unique().to_list()
            sign = left_empty(str(locator), own, shapes, list(match_shapes(rejected, shapes).values()))
        if sign:
            yield warning(
                "locator_covers_part",
                f"The locator {locator} covers only part of the country: {sign}. That part gets all that goes by it. "
                "Give the whole country, or add --no-national if the emissions are of that part too.",
            )


def _store_shapes(
    shapes: pl.DataFrame, crs: str, regions: list[str], codes: dict[str, str], given: Regions | None, result: Result
) -> dict[str, str]:
    """Returns the code for each region that locators spell in two ways."""
    spellings = Counter(codes.values())
    labels = {code: region for region, code in codes.items() if spellings[code] == 1}
    result.tables["shapes"] = shapes.select(pl.col("code").replace(labels).alias("region"), "code", "name", "geometry")
    unmatched = [region for region in regions if region not in codes]
    result.figures |= {
        "crs": crs,
        "regions_with_shape": len(spellings),
        "regions_without_shape": unmatched[:1000],
    }
    if given and (rejected := match_shapes(unmatched, given.rejected)):
        text = f"The shapes of these regions were rejected, so they are on no map: {first_of(sorted(rejected), 10)}."
        result.warn("regions_without_shape", text)
        unmatched = [region for region in unmatched if region not in rejected]
    if unmatched:
        text = f"These regions match no shape, and are on no map: {first_of(unmatched, 10)}."
        result.warn("regions_without_shape", " ".join(filter(None, [text, other_level(regions, shapes)])))
    return {region: code for region, code in codes.items() if spellings[code] > 1}


def _write(assigned: pl.DataFrame, grid: method.Grid, year: int, synthetic: bool, file: Path) -> None:
    schema = outputs.no_rows(outputs.Allocated).select(COLUMNS).to_arrow().schema
    with pq.ParquetWriter(file, schema, use_dictionary=["year", *method.KEY], compression="zstd") as writer:
        pieces = method.allocate(assigned, grid)
        while batch := list(islice(pieces, max(1, BATCH_ROWS // len(grid.regions)))):
            complete = pl.concat(batch).with_columns(year=pl.lit(year, pl.Int32), synthetic=synthetic).select(COLUMNS)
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
        result.warn("unallocated", f"{share:.1%} of {source} goes to the region unallocated, for want of {lacking}.")
    proxies = set(assigned.filter(source="co2")["locator"].drop_nulls()) & set(grid.shares)
    if proxies:
        result.assume(
            "locator_is_proxy",
            f"CO₂ goes by {', '.join(sorted(proxies))}, a proxy for driving. The study allocates nothing.",
        )
