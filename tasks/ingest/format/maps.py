"""Maps: GeoPackage, shapefile, GeoJSON and TopoJSON.

GDAL reads hundreds of forms, some of which point at other files and hosts. So it never gets a user's path: the form is
told from the content here, and GDAL gets a local copy, with the name of the one driver that may open it.
"""

import json
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format import map_json
from uitstoot.tasks.ingest.format.blocks import WholeTable, check_width
from uitstoot.tasks.ingest.format.header_row import Layout
from uitstoot.tasks.ingest.format.parts import BESIDE_A_SHAPEFILE, Part

GEOPACKAGE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
AS_JSON = re.compile(rb'"type"\s*:\s*"(FeatureCollection|Topology)"|"(features|arcs)"\s*:\s*\[')


@dataclass(frozen=True)
class Copy:
    """A map as GDAL gets it."""

    part: Part
    form: str
    address: str
    crs: str | None = None
    synthetic: bool = False

    def name_of(self, layer: str) -> str:
        """As the user knows it. GDAL names a shapefile's layer after the copy."""
        return PurePath(self.part.name).stem if self.form == "shapefile" else layer


@dataclass(kw_only=True)
class Layer(WholeTable):
    """A layer's features. Its attributes are the cells, under their positions."""

    part: Part
    name: str
    # As WKB.
    geometry: pl.Series
    crs: str | None


def is_map(part: Part) -> bool:
    head = part.head(4096)
    if head.startswith(GEOPACKAGE) or (head.startswith(SHAPEFILE) and part.name.lower().endswith(".shp")):
        return True
    # Without its zeros, UTF-16 reads as ASCII.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return text.startswith(b"{") and bool(AS_JSON.search(text))


def open_maps(parts: Sequence[Part], layer: str | None) -> list[Layer]:
    """Files of JSON are parts of one map. Of the layers in GeoPackages and shapefiles, one is read."""
    # CBS packs its maps with their documentation.
    packaged = [part for part in parts if part.head(16).startswith((GEOPACKAGE, SHAPEFILE)) and is_map(part)]
    with tempfile.TemporaryDirectory(prefix="uitstoot-") as folder:
        copies = [_copy(part, parts, Path(folder, str(number))) for number, part in enumerate(packaged or parts)]
        groups = [copies] if packaged else [[copy] for copy in copies]
        return [_read(*_choose(group, layer)) for group in groups]


def _copy(part: Part, beside: Sequence[Part], stem: Path) -> Copy:
    if part.head(16) == GEOPACKAGE:
        if not part.packing and (log := Path(f"{part.path}-wal")).exists() and log.stat().st_size:
            raise InputError(
                f"{part.name}: it has changes that are not saved yet. Close it in the program that has it open."
            )
        return Copy(part, "GeoPackage", f"GPKG:{_saved(part, stem.with_suffix('.gpkg'))}")
    if part.head(4) == SHAPEFILE:
        name = part.name.lower().removesuffix(".shp")
        own = {PurePath(one.name).suffix.lower(): one for one in beside if one.name.lower().rpartition(".")[0] == name}
        if lacking := [suffix for suffix in (".shp", ".shx", ".dbf") if suffix not in own]:
            raise InputError(
                f"{part.name}: the shapefile lacks its {' and '.join(lacking)}. Give all its files, in a zip."
            )
        for suffix in own.keys() & {".shp", *BESIDE_A_SHAPEFILE}:
            _saved(own[suffix], stem.with_suffix(suffix))
        # This driver has no prefix. No other takes a file that starts as a shapefile does.
        return Copy(part, "shapefile", str(stem.with_suffix(".shp")))
    document, file = map_json.read_document(part), stem.with_suffix(".json")
    file.write_text(json.dumps(document.content), encoding="ascii")
    return Copy(part, document.form, f"{document.form}:{file}", document.crs, document.synthetic)


def _saved(part: Part, file: Path) -> Path:
    with file.open("wb") as copy:
        copy.writelines(part.chunks(8 << 20))
    return file


@contextmanager
def _gdal(copy: Copy) -> Iterator[Any]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        # GDAL warns of each shape that it cannot read. Those come back empty, and are rejected.
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except (DataSourceError, DataLayerError, UnicodeError, ValueError):
        raise InputError(f"{copy.part.name}: this {copy.form} is damaged or cut off. Download it again.") from None


def _choose(copies: Sequence[Copy], asked: str | None) -> tuple[Copy, str]:
    layers: list[tuple[str, Copy, str]] = []
    for copy in copies:
        with _gdal(copy) as pyogrio:
            own = [
                name for name, kind in pyogrio.list_layers(copy.address) if kind and not re.search("Point|Line", kind)
            ]
        layers += [(copy.name_of(name), copy, name) for name in own]
    if not layers:
        raise InputError(
            f"{copies[0].part.name}: this map has no layer of polygons. Give one with the regions' outlines."
        )
    names = [name for name, _, _ in layers]
    if len(set(map(str.casefold, names))) < len(names):
        raise InputError(f"{copies[0].part.name}: another file has a layer of the same name. Give one map.")
    chosen = [one for one in layers if len(layers) == 1 or one[0].casefold() == (asked or "").casefold()]
    if not chosen:
        problem = f"it has no layer {asked!r}, but" if asked else "it has"
        raise InputError(
            f"{copies[0].part.path.name}: {problem} the layers {', '.join(names)}.\n"
            f"Choose one, as in --layer '{names[0]}'."
        )
    return chosen[0][1:]


def _read(copy: Copy, name: str) -> Layer:
    with _gdal(copy) as pyogrio:
        meta, _, geometry, fields = pyogrio.raw.read(copy.address, layer=name, force_2d=True, datetime_as_string=True)
    header = list(map(str, meta["fields"]))
    check_width(copy.part.name, len(header))
    columns = [
        pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
        if cells.dtype.kind in "OUM"
        else pl.Series(cells, nan_to_null=True)
        for cells in fields
    ]
    if copy.synthetic:
        header.append("synthetic")
        columns.append(pl.repeat("yes", len(geometry), eager=True))
    shapes = pl.Series("geometry", list(geometry), pl.Binary)
    cells = pl.DataFrame({"row": pl.int_range(1, len(shapes) + 1, dtype=pl.UInt32, eager=True)}).with_columns(
        pl.lit(None, pl.String).alias("fault"), *(column.alias(str(at)) for at, column in enumerate(columns))
    )
    form = f"{copy.form}, layer {name}" if copy.form in ("GeoPackage", "TopoJSON") else copy.form
    crs = copy.crs if copy.form.endswith("JSON") else meta["crs"]
    return Layer(
        Layout(header), cells, "feature", ".", form, part=copy.part, name=copy.name_of(name), geometry=shapes, crs=crs
    )
