"""Where a source's emissions land: its highest regions, and a map that names them."""

import math
import textwrap
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colorizer import ColorizingArtist
from matplotlib.colors import LogNorm
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, NullFormatter
from pyproj import CRS

from uitstoot.schemas.names import MAIN_SUBSTANCE, SOURCES
from uitstoot.schemas.region_codes import CELL, DUTCH_GRID
from uitstoot.tasks.arithmetic.emissions import RELEASED
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.drawing import GREY, Chart, grouped, new_axes
from uitstoot.tasks.review.report.wording import number, scale_for, words
from uitstoot.tasks.spatial.geometry import corners_m
from uitstoot.tasks.spatial.method import UNALLOCATED

OUTLINES_UP_TO, LISTED, NAMED = 2_000, 10, 5
# Where it is there, zinc stands for leakage: it is most of the metals.
SHOWN = {source: (MAIN_SUBSTANCE[source],) for source in SOURCES} | {"leakage": ("zinc", MAIN_SUBSTANCE["leakage"])}
SHADES = colormaps["YlGnBu"].with_extremes(bad="#eeeeee")


@dataclass(frozen=True)
class Allocation:
    title: str
    stored: Stored
    substance: str
    unit: str
    # `name`, `region`, `amount` and `share`.
    highest: pl.DataFrame
    unallocated_share: float
    chart: Chart | None


def allocations_of(selection: Selection) -> list[Allocation]:
    """Each source in the last year for which it is allocated."""
    found, scans = [], {}
    # CO₂ last, since only a proxy allocates it.
    for source in sorted(SOURCES, key=lambda name: name == "co2"):
        if years := [one for one in selection.results("spatial") if source in one.manifest.depends_on]:
            # A scan first checks the whole file, which is large for a grid.
            if (stored := years[-1]).folder not in scans:
                scans[stored.folder] = stored.scan("allocated")
            found.append(_allocation(stored, scans[stored.folder], source))
    return [one for one in found if one]


def _allocation(stored: Stored, allocated: pl.LazyFrame, source: str) -> Allocation | None:
    shown = allocated.filter(RELEASED, pl.col("substance").is_in(SHOWN[source]), source=source)
    totals = shown.group_by("substance", "region").agg(pl.sum("emission_kg")).collect()
    if totals.is_empty():
        return None
    substance = next(name for name in SHOWN[source] if name in totals["substance"])
    totals = totals.filter(substance=substance).with_columns(share=pl.col("emission_kg") / pl.sum("emission_kg"))
    rows = totals.filter(pl.col("region") != UNALLOCATED).sort("emission_kg", "region", descending=[True, False])
    divisor, unit = scale_for(max(rows["emission_kg"].head(1), default=0), "kg")
    rows = rows.with_columns(amount=pl.col("emission_kg") / divisor, name="region")
    chart = None
    if stored.has("shapes"):
        shapes = stored.table("shapes")
        rows = rows.update(shapes.select("region", "name"), on="region", maintain_order="left")
        on_map = shapes.join(
            rows.select("region", "amount", "share"), on="region", how="left", validate="1:1", maintain_order="left"
        )
        if on_map["amount"].sum():
            label = translated("{substance}, {unit} per region", substance=words(substance), unit=unit)
            chart = _map(stored, on_map, label)
    named = "" if substance == MAIN_SUBSTANCE[source] else f": {words(substance)}"
    title = f"{translated(SOURCES[source].short_title)}{named}, {stored.manifest.year}"
    return Allocation(title, stored, substance, unit, rows.head(LISTED), max(1 - float(rows["share"].sum()), 0), chart)


def _map(stored: Stored, shapes: pl.DataFrame, label: str) -> Chart:
    crs, synthetic = stored.manifest.figures["crs"], stored.manifest.synthetic
    figure, axes = new_axes("", "", synthetic=synthetic, height_in=4.6)
    amounts = shapes["amount"].drop_nulls().to_numpy()
    # A few regions with next to nothing must not take most of the scale.
    least = float(np.quantile(amounts, 0.02, method="lower"))
    norm = LogNorm(least, max(amounts.max(), 1.5 * least))
    is_grid = crs == DUTCH_GRID and shapes["code"].str.contains(CELL).all()
    drawn = _cells(axes, shapes, norm) if is_grid else _polygons(axes, shapes, norm)
    axes.set_aspect(1 / math.cos(math.radians(sum(axes.get_ylim()) / 2)) if CRS(crs).is_geographic else 1)
    axes.set_axis_off()
    _name_highest(axes, shapes.drop_nulls("amount").sort("amount", "region", descending=[True, False]).head(NAMED))
    ticks = LogLocator(subs=(1, 2, 5) if amounts.max() < 100 * least else (1,))
    bar = figure.colorbar(drawn, label=label, ticks=ticks, format=grouped(), location="bottom", shrink=0.8, aspect=30)
    bar.ax.xaxis.set_minor_formatter(NullFormatter())
    off_map = 1 - float(shapes["share"].sum())
    caption = translated("{share} is unallocated or has no shape, and is not on the map.", share=number(off_map, ".1%"))
    return Chart(translated("Map of {what}", what=label), figure, synthetic, caption if off_map > 1e-9 else "")


def _cells(axes: Axes, shapes: pl.DataFrame, norm: LogNorm) -> ColorizingArtist:
    """A pixel a cell."""
    east, north, side_m = corners_m(shapes["code"])
    columns, rows = (east - east.min()) // side_m, (north - north.min()) // side_m
    pixels = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    pixels[rows, columns] = shapes["amount"].to_numpy()
    extent = (east.min(), east.max() + side_m, north.min(), north.max() + side_m)
    shades = SHADES.with_extremes(bad="none")
    return axes.imshow(pixels, shades, norm, origin="lower", extent=extent, interpolation="none")


def _polygons(axes: Axes, shapes: pl.DataFrame, norm: LogNorm) -> ColorizingArtist:
    few = shapes.height <= OUTLINES_UP_TO
    patches = PathCollection(
        _outlines(tuple(shapes["geometry"])),
        array=np.ma.masked_invalid(shapes["amount"].to_numpy()),
        norm=norm,
        cmap=SHADES,
        edgecolors=GREY,
        linewidths=0.2 if few else 0,
        antialiased=few,
        rasterized=True,
    )
    axes.add_collection(patches)
    axes.margins(0.01)
    return patches


@lru_cache(maxsize=1)
def _outlines(shapes: tuple[bytes, ...]) -> list[Path]:
    """One path per region, with its islands and holes. Holes run the other way round, and so stay open."""
    polygons, region_of = shapely.get_parts(shapely.orient_polygons(shapely.from_wkb(shapes)), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring_of, prepend=-1), Path.MOVETO, Path.LINETO).astype(np.uint8)
    cuts = np.searchsorted(region_of[polygon_of][ring_of], np.arange(1, len(shapes)))
    return [Path(*pair) for pair in zip(np.split(points, cuts), np.split(codes, cuts), strict=True)]


def _name_highest(axes: Axes, highest: pl.DataFrame) -> None:
    """In a column beside the map, from north to south, so that no two names meet."""
    points = shapely.get_coordinates(shapely.point_on_surface(shapely.from_wkb(highest["geometry"].to_numpy())))
    for place, at in enumerate(np.argsort(-points[:, 1]).tolist()):
        axes.plot(*points[at], "o", ms=3.5, color="#D55E00", mec="white", mew=0.5, scalex=False, scaley=False)
        axes.annotate(
            textwrap.fill(highest["name"][at], 16, max_lines=3, placeholder="…"),
            tuple(points[at]),
            (-0.04, 0.86 - 0.17 * place),
            textcoords="axes fraction",
            ha="right",
            va="center",
            fontsize=9,
            parse_math=False,
            arrowprops={"arrowstyle": "-", "color": "#D55E00", "lw": 0.7, "relpos": (1, 0.5), "shrinkB": 0},
        )
