"""Which shape a locator's region means."""

import re
from collections import Counter
from collections.abc import Iterable

import polars as pl

from uitstoot.schemas.spellings import fold


def match_shapes(regions: Iterable[str], shapes: pl.DataFrame) -> dict[str, str]:
    """The code of the shape that each region means: by code, by name, or by name without StatLine's suffix."""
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
    bare = {region: fold(re.sub(r"\s*\([^()]*\)$", "", region)) for region in rest}
    claims = Counter(bare.values())
    loose = {region: by_spelling[name] for region, name in bare.items() if name in by_spelling and claims[name] == 1}
    return loose | exact | matched
