"""How CBS names and codes regions."""

import polars as pl

from uitstoot.schemas.spellings import fold

LONGITUDE_LATITUDE, DUTCH_GRID = "OGC:CRS84", "EPSG:28992"

# By prefix: the headers whose codes may lack it, and how many signs follow it.
PREFIXED = {
    "BU": ("buurtcode|bu_code|buurt_id", 8),
    "WK": ("wijkcode|wk_code|wijk_id", 6),
    "PC": ("postcode|postcode6|pc6|postcode5|pc5|postcode4|pc4|pc4_code", 4),
    "GM": ("gemeentecode|gm_code|gem_code|gemeente_id|code gemeente|municipality code", 4),
    "CR": ("coropcode|coropgebiedcode", 2),
    "PV": ("provinciecode|pv_code|prov_code", 2),
}
CELL_HEADERS = "crs28992res100m|c28992r100|crs28992res500m|c28992r500"
# The best first. A table of neighbourhoods also names their districts and municipalities.
CODE_HEADERS = "|".join(
    (
        CELL_HEADERS,
        *(PREFIXED[prefix][0] for prefix in ("BU", "WK")),
        "codering|gwb_code_10|gwb_code",
        "regio's|regio|gemeente|municipality|statcode|cell|regiocode",
        *(PREFIXED[prefix][0] for prefix in ("GM", "PC")),
    )
)
NAME_HEADERS = (
    "wijken en buurten|buurtnaam|bu_naam|wijknaam|wk_naam|statnaam|regionaam|gemeentenaam|gm_naam|gem_naam"
    "|name|naam|nuts_name|provincie|provincienaam"
)
WIDE_CODE_HEADERS = "|".join(PREFIXED[prefix][0] for prefix in ("CR", "PV"))
PROVINCES = [
    "Groningen",
    "Friesland",
    "Fryslân",
    "Drenthe",
    "Overijssel",
    "Flevoland",
    "Gelderland",
    "Utrecht",
    "Noord-Holland",
    "Zuid-Holland",
    "Zeeland",
    "Noord-Brabant",
    "Limburg",
]
# CBS's maps write -99997, -99999999 and the like for a figure that is secret, unknown or does not apply.
MISSING_CODES = (*range(-99999, -99989), *range(-99999999, -99999989), -9999999, -999999, -9999)

# The lower left corner, in hectometres on the Dutch grid (Van Leeuwen and Venema, 2023, chapter 3).
CELL = r"^E(\d{4})N(\d{4})$"
COUNTRY, MUNICIPALITIES, CELLS = "the country", "municipalities or named regions", "grid cells"
# No region's name starts like a total, though the place of a spill may.
ALL_REGIONS = r"(?i)^(eind|grand )?(totaal|total)\b|^(nederland|netherlands|NL|NL0\d)( totaal| total)?$"
OTHER_DIVISIONS = ("AM", "CP", "CS", "ES", "ET", "GA", "GG", "JZ", "SG", "TR", "VR")
# From wide to fine. Postcodes cross the borders of municipalities, and so do not count as finer than those.
LEVELS = {
    COUNTRY: ALL_REGIONS,
    "groups of provinces": r"^LD\d\d$|\(LD\)$|^NL\d$",
    "provinces": r"^PV\d\d$|\(PV\)$|^NL[1-4]\d$",
    **{f"regions of the kind {kind}": rf"\({kind}\)$" for kind in OTHER_DIVISIONS},
    "COROP regions": r"^CR\d\d$|\(CR\)$|^NL\d\d[0-9A-Z]$",
    "postcodes of 4 signs": r"^PC\d{4}$",
    "postcodes of 5 signs": r"^(PC)?\d{4} ?[A-Z]$",
    "postcodes of 6 signs": r"^(PC)?\d{4} ?[A-Z]{2}$",
    MUNICIPALITIES: r"^GM\d{4}$|\(GEMEENTE\)$",
    "districts": r"^WK\d{4}[0-9A-Z]{2}$",
    "neighbourhoods": r"^BU\d{4}[0-9A-Z]{4}$",
    CELLS: CELL,
}


def level_of(region: pl.Expr) -> pl.Expr:
    """Null for a region that has a name only, or a code that is not CBS's."""
    capitals = region.str.to_uppercase()
    return pl.coalesce(pl.when(capitals.str.contains(code)).then(pl.lit(level)) for level, code in LEVELS.items())


def in_full(codes: pl.Series, readings: tuple[str, ...]) -> pl.Series:
    """Codes with the prefix and the leading zeros that go with their header: 14 under Gemeentecode is GM0014."""
    code = pl.first().str.strip_chars()
    for prefix, (headers, width) in PREFIXED.items():
        if not set(readings).isdisjoint(map(fold, headers.split("|"))):
            bare = code.str.to_uppercase().str.replace_all(rf"^{prefix}| |[.,]0+$", "")
            is_code = bare.str.contains(rf"^(\d{{1,{width}}}|\d{{4}}[0-9A-Z]{{1,4}})$")
            code = pl.when(is_code).then(prefix + bare.str.pad_start(width, "0")).otherwise(code)
            break
    return codes.to_frame().select(code).to_series().alias(codes.name)
