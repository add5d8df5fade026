"""The `regions` input: a shape for each region, with its code and name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas import region_codes
from uitstoot.schemas.accounts import Account, rejection_records
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import counted
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.region_codes import DUTCH_GRID, LONGITUDE_LATITUDE
from uitstoot.schemas.settings import Declaration, ReadOptions
from uitstoot.schemas.spellings import fold, marks_as_synthetic
from uitstoot.tasks.ingest.declaring import UndeclaredError, line, lines_of, not_as_declared, proposing
from uitstoot.tasks.ingest.format.blocks import as_text
from uitstoot.tasks.ingest.format.maps import Layer, open_maps
from uitstoot.tasks.ingest.format.parts import parts_of
from uitstoot.tasks.ingest.layout.advice import idle_renames, listed
from uitstoot.tasks.ingest.layout.headers import readings_of

# What `--column` can name. `region` is the code, as it is in `locators`.
COLUMNS = ("code", "region", "name")
CBS_CODES = [
    name
    for name in f"{region_codes.CODE_HEADERS}|{region_codes.WIDE_CODE_HEADERS}".split("|")
    if name not in ("regio", "gemeente", "municipality")
]
OTHER_CODES = ("code", "identificatie", "nuts_id", "gid", "id")
NAMES = (*region_codes.NAME_HEADERS.split("|"), "regio", "gemeente", "municipality")
# West, south, east and north in degrees, with the Dutch part of the North Sea.
NETHERLANDS = (2.5, 50.7, 7.3, 55.8)


@dataclass(frozen=True)
class Regions:
    source: Source
    # `code`, `name` and `geometry` as WKB.
    shapes: pl.DataFrame
    crs: str
    account: Account
    # The `code` and `name` of the features that were rejected.
    rejected: pl.DataFrame


def read_regions(source: Source, options: ReadOptions) -> Regions:
    import shapely

    declared = options.declared
    renames = {name: text for name, text in options.columns.items() if name in COLUMNS}
    with proposing("regions", declared):
        layers = open_maps(parts_of(source.path, declared.encoding), options.layer)
        _confirm_declaration(source, declared, layers)
        named = [_named(layer, renames, declared) for layer in layers]
    read = pl.concat(rows.with_columns(part=pl.lit(number, pl.UInt16)) for number, (rows, _) in enumerate(named))
    distinct = read.unique(["code", "name", "geometry"], keep="first", maintain_order=True)
    geometries = shapely.from_wkb(distinct["geometry"].to_numpy(), on_invalid="ignore")
    is_polygon = (shapely.get_dimensions(geometries) == 2) & ~shapely.is_empty(geometries)
    judged = distinct.with_columns(
        reason=pl.when(pl.col("code").is_null())
        .then(pl.lit("it has no code or name"))
        .when(~pl.lit(pl.Series(is_polygon)))
        .then(pl.lit("it has no polygon"))
        .when(pl.col("name").drop_nulls().n_unique().over("code") > 1)
        .then(pl.lit("another feature has the same code and another name")),
        values=pl.struct("code", "name").struct.json_encode(),
    )
    accepted, rejected = judged.filter(pl.col("reason").is_null()), judged.drop_nulls("reason")
    shapes = _joined(accepted)
    in_degrees = not is_polygon.any() or abs(shapely.total_bounds(geometries[is_polygon])).max() <= 360
    crs, notes = _system_of(layers, source, in_degrees=in_degrees)
    if shapes.height and not _touch_the_country(shapes, crs):
        text = (
            f"In {crs[:60]}, the shapes of {source.path.name} lie outside the Netherlands. Check that this is the "
            "map's coordinate system, and that east comes before north."
        )
        notes.append(warning("shapes_outside_country", text))
    if joined := accepted.height - shapes.height:
        notes.append(
            assumption(
                "features_joined",
                f"In regions, {counted(joined, 'feature')} had the code of another, and became part of its shape.",
            )
        )
    notes += [note for layer in layers for note in idle_renames(layer.layout.header, renames, layer.part.name)]
    if options.layer and not any(layer.name.casefold() == options.layer.casefold() for layer in layers):
        notes.append(assumption("option_unused", f"--layer has no effect on {source.path.name}, which has one layer."))
    counts = Counts(
        read=read.height, accepted=accepted.height, repeated=read.height - distinct.height, rejected=rejected.height
    )
    places = [f"{layer.part.name}, feature" for layer in layers]
    recognised = [
        line
        for layer, (_, lines) in zip(layers, named, strict=True)
        for line in (f"{layer.part.name}: {layer.form}, {crs[:60]}", *lines)
    ]
    recognised += [f"Declared: {text}" for text in lines_of(declared)]
    marks = (cells for layer in layers for cells in _among(layer, ["synthetic"]).values())
    synthetic = any(marks_as_synthetic(cells.drop_nulls().unique()) for cells in marks)
    account = Account(
        "regions", counts, rejection_records("regions", places, rejected), places, recognised, notes, synthetic
    )
    return Regions(source, shapes, crs, account, rejected.select("code", name=pl.coalesce("name", "code")).drop_nulls())


def _confirm_declaration(source: Source, declared: Declaration, layers: list[Layer]) -> None:
    if declared.model_dump().keys() - {"columns", "encoding"} or declared.columns.keys() - set(COLUMNS):
        raise not_as_declared(source, "regions takes only encoding, columns.code and columns.name.")
    for name, text in declared.columns.items():
        if not any(_among(layer, [text]) for layer in layers):
            there = listed(layers[0].layout.header)
            raise not_as_declared(source, f"no header {text!r} can be read as {name}. It has {there}.")


def _among(layer: Layer, names: Iterable[str]) -> dict[str, pl.Series]:
    """The filled attributes that bear one of these names, by header. The most various comes first."""
    found = {}
    for name in map(fold, names):
        for at, header in enumerate(layer.layout.header):
            if name and name in (readings := readings_of(header)):
                cells = region_codes.in_full(as_text(layer.cells[str(at)]), readings).replace("", None)
                found[header] = cells
    filled = [(header, cells) for header, cells in found.items() if cells.null_count() < len(cells)]
    return dict(sorted(filled, key=lambda pair: -pair[1].drop_nulls().n_unique()))


def _variety(attributes: Mapping[str, pl.Series]) -> int:
    return max((cells.n_unique() for cells in attributes.values()), default=0)


def _named(layer: Layer, renames: Mapping[str, str], declared: Declaration) -> tuple[pl.DataFrame, list[str]]:
    """The features with their finest code and their name, and which attributes those are."""
    is_cbs = region_codes.level_of(pl.first()).is_not_null().all()
    coded = [header for header, cells in _among(layer, OTHER_CODES).items() if cells.to_frame().select(is_cbs).item()]
    asked = _among(layer, [renames.get("code", renames.get("region", ""))])
    ranked = [_among(layer, names) for names in (["region"], [*CBS_CODES, *coded], *([name] for name in OTHER_CODES))]
    codes = {header: cells for found in ranked for header, cells in found.items()}
    names = _among(layer, [renames.get("name", "")]) or _among(layer, NAMES)
    # The code of a province is not that of its municipalities, nor is a municipality's name that of its districts.
    codes = asked or (codes if 2 * _variety(codes) > _variety(names) else {})
    if codes and "name" not in declared.columns:
        names = {header: cells for header, cells in names.items() if 0.5 < cells.n_unique() / _variety(codes) < 2}
    if not (codes or names):
        various = list(_among(layer, layer.layout.header))
        raise UndeclaredError(
            f"{layer.part.name}: regions needs a code or a name for each feature, such as statcode or statnaam.\n"
            + (
                f"It has {listed(layer.layout.header)}. Name one with --column 'code=HEADER'."
                if layer.layout.header
                else "It has no attributes."
            ),
            *([line("columns.code", *various)] if various else []),
        )
    blank = pl.lit(None, pl.String)
    rows = layer.geometry.to_frame().with_row_index("row", 1)
    rows = rows.with_columns(
        code=pl.coalesce(*map(pl.lit, (*codes.values(), *names.values())), blank),
        name=pl.coalesce(*map(pl.lit, names.values()), blank),
    )
    return rows, [f"  {next(iter(found))} → {name}" for name, found in (("code", codes), ("name", names)) if found]


def _joined(features: pl.DataFrame) -> pl.DataFrame:
    """CBS gives a region's land and its water as two features."""
    import shapely

    def whole(parts: list[bytes]) -> bytes:
        mended = shapely.make_valid(shapely.from_wkb(parts), method="structure", keep_collapsed=False)
        return bytes(shapely.to_wkb(shapely.union_all(mended)))

    groups = features.group_by("code", maintain_order=True).agg(pl.col("name").drop_nulls().first(), "geometry")
    geometry = [parts[0] if len(parts) == 1 else whole(parts) for parts in groups["geometry"].to_list()]
    return groups.with_columns(pl.coalesce("name", "code"), geometry=pl.Series(geometry, dtype=pl.Binary))


def _touch_the_country(shapes: pl.DataFrame, crs: str) -> bool:
    import shapely
    from pyproj import Transformer

    country = Transformer.from_crs(LONGITUDE_LATITUDE, crs, always_xy=True).transform_bounds(*NETHERLANDS)
    outlines = shapely.envelope(shapely.from_wkb(shapes["geometry"].to_numpy()))
    return bool(shapely.intersects(outlines, shapely.box(*country)).any())


def _system_of(layers: list[Layer], source: Source, *, in_degrees: bool) -> tuple[str, list[Note]]:
    """The coordinate system, and the assumption that it rests on if the map names none."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        named = [CRS(layer.crs) for layer in layers if layer.crs]
    except CRSError:
        raise InputError(f"{source.path.name}: its coordinate system is unknown. Save it in {DUTCH_GRID}.") from None
    systems = {
        LONGITUDE_LATITUDE if (code := crs.to_epsg()) == 4326 else f"EPSG:{code}" if code else crs.to_wkt()
        for crs in named
        if crs.is_projected or (crs.is_geographic and in_degrees and "ndefined" not in crs.name)
    }
    if len(systems) > 1:
        raise InputError(f"{source.path.name}: its parts are in different coordinate systems. Give them in one.")
    if systems or in_degrees:
        return systems.pop() if systems else LONGITUDE_LATITUDE, []
    return DUTCH_GRID, [
        assumption("coordinate_system", f"The coordinates of regions are no degrees, and are taken as {DUTCH_GRID}.")
    ]
