"""Which shape a locator's region means."""

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from uitstoot.schemas.region_codes import MUNICIPALITIES, PROVINCES, level_of
from uitstoot.schemas.spellings import fold

PROVINCE_NAMES = frozenset(map(fold, PROVINCES))
ALSO_TOWNS = frozenset(map(fold, ("Groningen", "Utrecht", "Zeeland")))


def match_shapes(regions: Sequence[str], shapes: pl.DataFrame) -> dict[str, str]:
    """The code of the shape that each region means: by code, by name, or by either without its prefix or suffix."""
    if other_level(regions, shapes):
        regions = [region for region in regions if _bare(region) not in ALSO_TOWNS]
    codes, pairs = set(shapes["code"]), shapes.select("code", "name").rows()
    matched = {region: region for region in regions if region in codes}
    rest = [region for region in regions if region not in matched]
    if not rest:
        return matched
    spellings = {(fold(text), code) for code, name in pairs for text in (code, name)}
    uses = Counter(spelling for spelling, _ in spellings)
    by_spelling = {spelling: code for spelling, code in spellings if uses[spelling] == 1}
    # Grid codes such as 1_23 and 12_3 fold to one, so a spelling must be unique on both sides.
    claims = Counter(map(fold, rest))
    exact = {
        region: by_spelling[fold(region)]
        for region in rest
        if fold(region) in by_spelling and claims[fold(region)] == 1
    }
    # "Utrecht (PV)" is not the municipality of that name.
    levels = dict(pl.DataFrame({"region": rest}).select("region", level=level_of(pl.col("region"))).rows())
    of_shapes = set(shapes.select(level_of(pl.col("code"))).to_series().drop_nulls())
    alike = [region for region in rest if not (levels[region] and of_shapes) or levels[region] in of_shapes]
    bare = {region: _bare(region) for region in alike}
    claims = Counter(bare.values())
    loose = {region: by_spelling[name] for region, name in bare.items() if name in by_spelling and claims[name] == 1}
    return _by_number(rest, codes) | loose | exact | matched


def other_level(regions: Sequence[str], shapes: pl.DataFrame) -> str | None:
    """Why a name cannot find its shape: the town of Utrecht is not the province."""
    sides = _are_provinces(regions, regions), _are_provinces(shapes["code"].to_list(), shapes["name"].to_list())
    if sides == (False, True):
        return "The map is of provinces, and the locators are not. Give both at one level."
    if sides == (True, False):
        return "The locators are of provinces, and the map is not. Give both at one level."
    return None


def _are_provinces(codes: Sequence[str], names: Sequence[str]) -> bool | None:
    """Whether the regions that bear a province's name are provinces. None if that cannot be told."""
    bare = [_bare(name) for name in names]
    if PROVINCE_NAMES.isdisjoint(bare):
        return None
    levels = pl.DataFrame({"code": codes}, {"code": pl.String}).select(level_of(pl.first())).to_series()
    coded = {level for level, name in zip(levels, bare, strict=True) if name in ALSO_TOWNS}
    if coded in ({"provinces"}, {MUNICIPALITIES}):
        return coded == {"provinces"}
    if set(bare) & (PROVINCE_NAMES - ALSO_TOWNS):
        return True if 2 * sum(name in PROVINCE_NAMES for name in bare) > len(bare) else None
    return False if coded <= {None} and set(bare) - PROVINCE_NAMES else None


def _bare(region: str) -> str:
    return fold(re.sub(r"\s*\([^()]*\)$", "", region))


def _number_of(code: str) -> str | None:
    found = re.fullmatch(r"(?i)(?:GM|WK|BU|PC|PV|CR)?0*(\d[0-9A-Z]*?)(?:\.0)?", code.replace(" ", ""))
    return found[1].upper() if found else None


def _by_number(regions: list[str], codes: set[str]) -> dict[str, str]:
    """Where one side lacks CBS's prefix. Most of a kind must match, since a postcode can be a municipality's number."""
    numbers = {code: _number_of(code) for code in codes}
    uses = Counter(numbers.values())
    by_number = {number: code for code, number in numbers.items() if number and uses[number] == 1}
    matched: dict[str, str] = {}
    numbered = {region: number for region in regions if (number := _number_of(region))}
    for prefix in set(map(_prefix_of, numbered)):
        own = {region: number for region, number in numbered.items() if _prefix_of(region) == prefix}
        found = {region: by_number[number] for region, number in own.items() if number in by_number}
        found = {
            region: code for region, code in found.items() if not (prefix and _prefix_of(code) not in ("", prefix))
        }
        if 2 * len(found) > len(own):
            matched |= found
    return matched


def _prefix_of(code: str) -> str:
    return code[:2].upper() if code[:2].isalpha() else ""
