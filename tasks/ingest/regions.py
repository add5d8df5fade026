"""The `regions` input: shapes in GeoJSON."""

import json
import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from uitstoot.schemas.accounts import Account, rejection_records
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.parts import Part, parts_of

CODE_PROPERTIES = (
    "region",
    "statcode",
    "gmcode",
    "gemeentecode",
    "code",
    "crs28992res500m",
    "c28992r500",
    "cell",
    "id",
)
NAME_PROPERTIES = ("statnaam", "gmnaam", "gemeentenaam", "name", "naam")
LONGITUDE_LATITUDE, DUTCH_GRID = "OGC:CRS84", "EPSG:28992"


@dataclass(frozen=True)
class Regions:
    source: Source
    # `code`, `name` and `geometry` as WKB.
    shapes: pl.DataFrame
    crs: str
    account: Account


def read_regions(source: Source) -> Regions:
    import shapely

    rows, places, systems, synthetic = [], [], set(), False
    for part in parts_of(source.path):
        document = _document(part)
        places.append(f"{part.name}, feature")
        synthetic |= document.get("synthetic") is True
        if code := re.search(r"EPSG\D+(\d+)", json.dumps(document.get("crs"))):
            systems.add(LONGITUDE_LATITUDE if code[1] == "4326" else f"EPSG:{code[1]}")
        rows += [(len(places) - 1, row, *_feature(feature)) for row, feature in enumerate(document["features"], 1)]
    schema = {"part": pl.UInt16, "row": pl.UInt32} | dict.fromkeys(("code", "name", "outline"), pl.String)
    read = pl.DataFrame(rows, schema=schema, orient="row")
    distinct = read.unique(["code", "name", "outline"], keep="first", maintain_order=True)
    geometries = shapely.from_geojson(distinct["outline"].to_numpy(), on_invalid="ignore")
    judged = distinct.with_columns(geometry=pl.Series(list(shapely.to_wkb(geometries)), dtype=pl.Binary)).with_columns(
        reason=pl.when(pl.col("code").is_null())
        .then(pl.lit("it has no code or name, such as statcode, statnaam, code or name"))
        .when(pl.col("geometry").is_null() | pl.lit(pl.Series(shapely.get_dimensions(geometries) != 2)))
        .then(pl.lit("it has no polygon"))
        .when(pl.col("code").is_duplicated())
        .then(pl.lit("another feature has the same code")),
        values=pl.struct("code", "name").struct.json_encode(),
    )
    shapes, rejected = judged.filter(pl.col("reason").is_null()), judged.drop_nulls("reason")
    notes = []
    if len(systems) > 1:
        raise InputError(f"{source.path.name}: its parts are in different coordinate systems. Give them in one.")
    if not systems and shapes.height and abs(shapely.total_bounds(geometries)).max() > 360:
        systems, notes = (
            {DUTCH_GRID},
            [f"The coordinates of regions are no degrees, and are taken as {DUTCH_GRID}."],
        )
    crs = systems.pop() if systems else LONGITUDE_LATITUDE
    counts = Counts(
        read=read.height,
        accepted=shapes.height,
        repeated=read.height - distinct.height,
        rejected=rejected.height,
    )
    records = rejection_records("regions", places, rejected)
    account = Account("regions", counts, records, places, [f"{source.path.name}: GeoJSON, {crs}"], notes, synthetic)
    return Regions(source, shapes.select("code", "name", "geometry"), crs, account)


def _document(part: Part) -> dict[str, Any]:
    content = bytearray()
    for chunk in Text(part).chunks(8 << 20):
        content += chunk
        if len(content) > limits.IN_MEMORY_BYTES:
            raise InputError(
                f"{part.name}: it is over the limit of {limits.IN_MEMORY_BYTES >> 30} GiB. Simplify the shapes."
            )
    try:
        document = json.loads(content.decode())
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{part.name}{place}: this is no GeoJSON, or it is cut off.\nDownload it again.") from None
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise InputError(f"{part.name}: regions must be a GeoJSON FeatureCollection, and this has no features.")
    return document


def _feature(feature: Any) -> tuple[str | None, str | None, str]:
    feature = feature if isinstance(feature, dict) else {}
    properties = feature.get("properties") if isinstance(feature.get("properties"), dict) else {}
    values = {
        fold(key): str(value).strip()
        for key, value in {"id": feature.get("id"), **properties}.items()
        if value is not None
    }
    code, name = (
        next((values[key] for key in keys if values.get(key)), None) for keys in (CODE_PROPERTIES, NAME_PROPERTIES)
    )
    return code or name, name or code, json.dumps(feature.get("geometry"))
