"""The allocation as GeoParquet 1.1: a row per region, a column per source, substance and compartment."""

import json
from pathlib import Path

import polars as pl
from pyproj import CRS
from pyproj.exceptions import CRSError

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.spatial.method import KEY


def write_geoparquet(stored: Stored, file: Path) -> None:
    """A region without a shape stays, with no geometry, so that each column still adds up to its total."""
    allocated, shapes = stored.scan("allocated"), stored.table("shapes")
    regions = pl.concat([allocated.select("region"), shapes.lazy().select("region")]).unique().sort("region")
    rows = regions.collect(engine="streaming")
    columns = []
    for key in allocated.select(KEY).unique().sort(KEY).collect(engine="streaming").iter_rows(named=True):
        own = allocated.filter(**key).select("region", "emission_kg").collect()
        amounts = rows.join(own, on="region", how="left", validate="1:1", maintain_order="left")
        columns.append(amounts["emission_kg"].fill_null(0).alias(f"{'_'.join(key.values())}_kg"))
    try:
        crs = CRS(stored.manifest.figures["crs"]).to_json_dict()
    except CRSError:
        raise InputError(
            f"regions has the unknown coordinate system {stored.manifest.figures['crs']}.\nMend it, and run again."
        ) from None
    geometry = {"encoding": "WKB", "geometry_types": [], "crs": crs}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    (
        rows.hstack(columns)
        .join(shapes.drop("synthetic"), on="region", how="left", validate="1:1", maintain_order="left")
        .select(
            pl.lit(stored.manifest.year, pl.Int32).alias("year"),
            "region",
            "code",
            "name",
            *(column.name for column in columns),
            "geometry",
            synthetic=stored.manifest.synthetic,
        )
        .write_parquet(file, metadata={"geo": json.dumps(geo)})
    )
