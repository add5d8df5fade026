"""GeoJSON and TopoJSON, made plain for GDAL: in one encoding, and without a `crs`, which may be a link to follow."""

import json
import re
from dataclasses import dataclass
from typing import Any

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.parts import Part, in_memory

FORMS = "a GeoPackage, a zipped shapefile, GeoJSON or TopoJSON"


@dataclass(frozen=True)
class Document:
    # The name of GDAL's driver.
    form: str
    content: dict[str, Any]
    crs: str | None
    synthetic: bool


def read_document(part: Part) -> Document:
    named: list[object] = []

    def without_crs(members: dict[str, Any]) -> dict[str, Any]:
        # GDAL takes a member's name in any case.
        for name in [name for name in members if name.lower() == "crs"]:
            named.append(members.pop(name))
        return members

    text = Text(part, FORMS)
    if not next(text.chunks(1 << 16), b"").lstrip().startswith(b"{"):
        raise _no_map(part)
    content = in_memory(part.name, text.chunks(8 << 20)).decode()
    try:
        document = json.loads(content, object_hook=without_crs, parse_constant=lambda _: None)
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{part.name}{place}: the JSON is broken or cut off.\nDownload it again.") from None
    code = re.search(r"EPSG\D+?(?:[\d.]+[:/])?(\d+)", json.dumps([one for one in named if isinstance(one, dict | str)]))
    crs, synthetic = code and f"EPSG:{code[1]}", document.get("synthetic") is True
    if document.get("type") == "Topology":
        kept = {name: document[name] for name in ("type", "transform", "objects", "arcs") if name in document}
        return Document("TopoJSON", {"type": "Topology"} | kept, crs, synthetic)
    if not isinstance(document.get("features"), list):
        raise _no_map(part)
    features = [_feature(one if isinstance(one, dict) else {}) for one in document["features"]]
    return Document("GeoJSON", {"type": "FeatureCollection", "features": features}, crs, synthetic)


def _no_map(part: Part) -> InputError:
    return InputError(f"{part.name}: this is no map. Give {FORMS}.")


def _feature(given: dict[str, Any]) -> dict[str, Any]:
    """A feature's `id` is one of its properties."""
    own = given["properties"] if isinstance(given.get("properties"), dict) else {}
    properties = ({"id": given["id"]} if "id" in given else {}) | own
    # GDAL would renumber the features by a whole `id`.
    if properties.get("id") is not None:
        properties["id"] = str(properties["id"])
    geometry = given.get("geometry")
    return {"type": "Feature", "properties": properties, "geometry": geometry if isinstance(geometry, dict) else None}
