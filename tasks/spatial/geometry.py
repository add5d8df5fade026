"""The squares of CBS's grid, and where shapes lie."""

from typing import Any

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray
from pyproj import Transformer

from uitstoot.schemas.region_codes import CELL, DUTCH_GRID

Geometries = NDArray[Any]
# ETRS89-LAEA, which keeps areas.
EQUAL_AREA = "EPSG:3035"


def corners_m(cells: pl.Series) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """The lower left corners and the side. CBS's cells of 100 m have the same codes, but not only in fives."""
    east, north = (cells.str.extract(CELL, group).cast(pl.Int64).to_numpy() * 100 for group in (1, 2))
    return east, north, 100 if (east % 500).any() or (north % 500).any() else 500


def squares_of(cells: pl.Series, around: pl.DataFrame | None, crs: str) -> pl.DataFrame:
    """As `shapes`. A cell is named after the shape in `around` that holds its centre."""
    east, north, side_m = corners_m(cells)
    squares = projected(shapely.box(east, north, east + side_m, north + side_m), DUTCH_GRID, crs)
    rows = pl.DataFrame(
        {"code": cells, "name": cells, "geometry": pl.Series(shapely.to_wkb(squares).tolist(), dtype=pl.Binary)}
    )
    if around is None:
        return rows
    centres = shapely.STRtree(shapely.centroid(squares))
    shape_at, cell_at = centres.query(shapely.from_wkb(around["geometry"].to_numpy()), "intersects")
    return rows.with_columns(
        name=cells.clone().scatter(cell_at, cells.gather(cell_at) + ", " + around["name"].gather(shape_at))
    )


def projected(geometries: Geometries, source: str, target: str) -> Geometries:
    if source == target:
        return geometries
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return np.asarray(shapely.transform(geometries, transformer.transform, interleaved=False))


def spanned_km2(shapes: pl.Series, crs: str) -> float:
    """The area of the convex hull around shapes in WKB."""
    hull = shapely.convex_hull(shapely.geometrycollections(shapely.from_wkb(shapes.to_numpy())))
    return float(shapely.area(projected(np.array([hull]), crs, EQUAL_AREA))[0]) / 1e6
