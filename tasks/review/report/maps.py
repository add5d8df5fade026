"""A map of each source's allocation."""

import math

import numpy as np
import polars as pl
import shapely
from matplotlib.collections import PathCollection
from matplotlib.colors import LogNorm
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, NullFormatter

from uitstoot.schemas.region_codes import LONGITUDE_LATITUDE
from uitstoot.schemas.vocabulary import MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import RELEASED
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.report.drawing import Chart, grouped, new_axes, words

OUTLINES_UP_TO = 2_000


def _outlines(geometries: np.ndarray, scale: float) -> list[Path]:
    """One path per region, with its islands and holes. Holes run the other way round, and so stay open."""
    polygons, region_of = shapely.get_parts(shapely.orient_polygons(geometries), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring_of, prepend=-1), Path.MOVETO, Path.LINETO).astype(np.uint8)
    cuts = np.searchsorted(region_of[polygon_of][ring_of], np.arange(1, len(geometries)))
    return [Path(*pair) for pair in zip(np.split(points * scale, cuts), np.split(codes, cuts), strict=True)]


def maps_of(stored: Stored) -> list[Chart]:
    shapes, synthetic = stored.table("shapes"), stored.manifest.synthetic
    in_degrees = stored.manifest.figures["crs"] == LONGITUDE_LATITUDE
    labels = ("longitude, °E", "latitude, °N") if in_degrees else ("east, km", "north, km")
    outlines = _outlines(shapely.from_wkb(shapes["geometry"].to_numpy()), 1 if in_degrees else 1e-3)
    allocated, charts = stored.scan("allocated"), []
    for source, substance in MAIN_SUBSTANCE.items():
        totals = allocated.filter(RELEASED, substance=substance).group_by("region").agg(pl.sum("emission_kg")).collect()
        on_map = shapes.join(totals, on="region", how="left", validate="1:1", maintain_order="left")["emission_kg"]
        if not on_map.sum():
            continue
        figure, axes = new_axes(*labels, synthetic=synthetic, height_in=4.3)
        least, most = min(on_map.drop_nulls()), max(on_map.drop_nulls())
        patches = PathCollection(
            outlines,
            array=np.ma.masked_invalid(on_map.to_numpy()),
            norm=LogNorm(least, max(most, 1.5 * least)),
            cmap="viridis",
            edgecolors="#dddddd",
            linewidths=0.3 * (len(outlines) <= OUTLINES_UP_TO),
            antialiased=len(outlines) <= OUTLINES_UP_TO,
            rasterized=True,
        )
        axes.add_collection(patches)
        axes.autoscale_view()
        axes.set_aspect(1 / math.cos(math.radians(sum(axes.get_ylim()) / 2)) if in_degrees else 1)
        axes.grid(False)
        ticks = LogLocator(subs=(1, 2, 5) if most < 300 * least else (1,))
        bar = figure.colorbar(
            patches, label=f"{words(substance)}, kg per region", ticks=ticks, format=grouped(), shrink=0.8
        )
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        off_map = 1 - float(on_map.sum()) / float(totals["emission_kg"].sum())
        caption = f"{off_map:.1%} is unallocated or has no shape, and is not on the map." * (off_map > 1e-9)
        title = f"Where {words(source)} {'land' if source == 'spills' else 'lands'}"
        charts.append(Chart(title, figure, synthetic, caption))
    return charts
