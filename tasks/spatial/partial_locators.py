"""Whether a locator covers the country. One that does not gives all emissions to the part that it has."""

import math
from collections.abc import Collection

import polars as pl

from uitstoot.schemas.figures import first_of
from uitstoot.schemas.region_codes import CELLS, COUNTRY
from uitstoot.tasks.spatial.parameters import Country


def shortfall(locator: str, rows: pl.DataFrame, spanned_km2: float | None, country: Country) -> str | None:
    """What shows that a locator's rows of one level are only a part of the country."""
    least_total = {"inhabitants": country.inhabitants_from, "cars": country.cars_from}.get(locator)
    least_share = country.whole_from_share if least_total else country.sparse_from_share
    regions, total, level = rows["region"], float(rows["value"].sum()), rows["level"][0]
    for code, things, in_all in (
        (r"^(?:GM|WK|BU)(\d{4})", "municipalities", country.municipalities),
        (r"^PC(\d\d)", "postcode areas", country.postcode_areas),
        (r"^(CR\d\d|.*\(CR\))$", "COROP regions", country.corop_regions),
        (r"^(PV\d\d|.*\(PV\))$", "provinces", country.provinces),
    ):
        codes = regions.str.extract(code)
        if 2 * codes.null_count() < len(codes):
            if (found := codes.drop_nulls().n_unique()) < least_share * in_all:
                return f"it has values in {found:,} of the {in_all:,.0f} {things}"
            # A total that is far too small for so many regions is in thousands.
            return _too_small(total, least_total) if least_total and total > least_total / 100 else None
    if level == COUNTRY:
        return None
    if spanned_km2 is not None and spanned_km2 < least_share * country.area_km2:
        return f"its regions span {spanned_km2:,.0f} of the {country.area_km2:,.0f} km²"
    are_shares = any(math.isclose(total, whole, rel_tol=0.01) for whole in (1, 100))
    if least_total and not are_shares and (sign := _too_small(total, least_total)):
        return sign
    too_few = level != CELLS and spanned_km2 is None and len(regions) < country.fewest_regions
    return f"it has values for {', '.join(regions)} only" if too_few else None


def _too_small(total: float, least_total: float) -> str | None:
    return f"it adds up to {total:,.0f}, and the country has over {least_total:,.0f}" if total < least_total else None


def left_empty(locator: str, codes: pl.Series, shapes: pl.DataFrame, rejected: Collection[str]) -> str | None:
    """Every municipality has people and cars. CBS's codes from GM0997 to GM0999 are no places."""
    is_municipality = pl.col("code").str.contains(r"^GM\d{4}$") & ~pl.col("code").str.contains("^GM099[7-9]")
    municipalities = shapes.filter(is_municipality)
    empty = municipalities.filter(~pl.col("code").is_in(codes.drop_nulls().implode()))
    if locator not in ("inhabitants", "cars") or len(empty) in (0, municipalities.height):
        return None
    is_rejected = pl.col("code").is_in(list(rejected))
    found = {"no value": empty.filter(~is_rejected)["name"], "only a rejected row": empty.filter(is_rejected)["name"]}
    return "it has " + ", and ".join(f"{what} for {first_of(names, 5)}" for what, names in found.items() if len(names))
