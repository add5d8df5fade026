"""Section 2.2.2 and appendix 1: a factor in g/km for each vehicle type, fuel and road type."""

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.vocabulary import PRECURSORS, WEAR_PROCESSES, ZERO_EMISSION_FUELS
from uitstoot.tasks.factors.parameters import FOLLOWS_VOC, FactorParameters

CELL = ("vehicle_type", "fuel", "road_type")
KM = pl.col("km_mln")
# CBS counts kilometres on CNG and electricity, for which an inventory often has no rows. Petrol stands in.
# Neither evaporates, and an electric car only wears.
BORROWED = {"cng": ("combustion", "oil", *WEAR_PROCESSES), "electric": WEAR_PROCESSES}


def _named(cells: pl.DataFrame) -> str:
    """Such as "van (diesel, lpg; urban)"."""
    groups = cells.group_by("vehicle_type").agg(pl.col("fuel", "road_type").drop_nulls().unique().sort())
    return ", ".join(
        f"{vehicle_type} ({'; '.join(', '.join(values) for values in (fuels, roads) if values)})"
        for vehicle_type, fuels, roads in groups.sort("vehicle_type").iter_rows()
    )


def per_kilometre(
    given: pl.DataFrame, cells: pl.DataFrame, urban_evaporation_share: float, *, petrol_stands_in: bool
) -> pl.DataFrame:
    """Lays each given row over the traffic that it covers. kg per mln km is a thousandth of a g/km."""
    rows = given.select(*CELL, "substance", "process", "factor_g_km", "emission_kg").with_row_index("id")
    on_cells = rows.rename({"fuel": "its_fuel", "road_type": "its_road"}).join(cells, on="vehicle_type")
    on_roads = on_cells.filter(pl.col("its_road").is_null() | (pl.col("its_road") == pl.col("road_type")))
    covered = on_roads.filter(pl.col("its_fuel").is_null() | (pl.col("its_fuel") == pl.col("fuel")))
    if petrol_stands_in:
        covered = pl.concat([covered, borrowed_from_petrol(on_roads, covered)])
    covered = covered.sort("id", *CELL)
    stranded = rows.filter(pl.col("emission_kg") > 0).join(covered, on="id", how="anti")
    if stranded.height:
        raise InputError(
            f"fleet_factors has emissions of {_named(stranded)}, but traffic has no kilometres to divide them by."
        )
    # A factor for one fuel or road overrules one for all. Two emissions for the same kilometres cannot both hold.
    same = (*CELL, "substance", "process")
    twice = covered.filter(pl.len().over(same) > 1, pl.col("emission_kg").is_not_null().any().over(same))
    if twice.height:
        raise InputError(f"fleet_factors has rows that overlap for {_named(twice)}.\nGive each a fuel and a road type.")
    mean_g_km = pl.coalesce("factor_g_km", pl.col("emission_kg") / KM.sum().over("id") / 1000)
    # Appendix 1: most evaporation is in towns. The other roads share the rest by their kilometres.
    urban = pl.col("road_type") == "urban"
    side_share = pl.when(urban).then(urban_evaporation_share).otherwise(1 - urban_evaporation_share)
    by_road = side_share * KM.sum().over("id") / KM.sum().over("id", urban)
    to_spread = (pl.col("process") == "evaporation") & pl.col("its_road").is_null()
    return (
        covered.with_columns(factor_g_km=mean_g_km * pl.when(to_spread).then(by_road).otherwise(1.0))
        .sort(pl.col("its_fuel").is_null(), pl.col("its_road").is_null(), maintain_order=True)
        .unique(same, keep="first")
        .select(*same, "km_mln", "factor_g_km")
        .sort(same)
    )


def from_precursors(factors: pl.DataFrame, method: FactorParameters) -> tuple[pl.DataFrame, list[Note]]:
    """Appendix 1. A factor that is given as such overrules one from its precursor. Also returns warnings."""
    constants = method.constants
    yields = [
        ("sulphur", "combustion", None, "so2", constants.sulphur_to_so2_share * constants.so2_per_sulphur),
        ("engine_oil", "oil", None, "benzo_a_pyrene", method.benzo_a_pyrene_in_oil_kg_kg),
        *(("dust", wear, None, "pm10", getattr(constants, f"{wear}_pm10_share")) for wear in WEAR_PROCESSES),
        *(("voc", *row) for row in method.voc_profile.select("process", "fuel", "substance", "fraction").rows()),
    ]
    schema = dict.fromkeys(("substance", "process", "of_fuel", "product"), pl.String) | {"part": pl.Float64}
    derived = (
        factors.join(pl.DataFrame(yields, schema=schema, orient="row"), on=["substance", "process"])
        .filter(pl.col("of_fuel").is_null() | (pl.col("of_fuel") == pl.col("fuel")))
        .with_columns(substance="product", factor_g_km=pl.col("factor_g_km") * pl.col("part"))
        .select(factors.columns)
    )
    direct = factors.filter(~pl.col("substance").is_in(PRECURSORS))
    same = [*CELL, "substance", "process"]
    result = pl.concat([direct, derived]).unique(same, keep="first", maintain_order=True).sort(same)
    warnings = []
    voc = factors.filter(pl.col("factor_g_km") > 0, substance="voc")
    for substance in FOLLOWS_VOC:
        unconverted = voc.join(result.filter(substance=substance), on=[*CELL, "process"], how="anti")
        if unconverted.height and substance in method.voc_profile["substance"]:
            raise InputError(
                f"factors_voc_profile has no fraction of {substance} for the VOC of {_named(unconverted)}."
            )
        if unconverted.height:
            left_out = f"The {substance} in VOC is left out: the report prints no VOC profile."
            warnings.append(warning("no_voc_profile", f"{left_out} Give one in factors_voc_profile.csv."))
    return result, warnings


def check_complete(factors: pl.DataFrame, cells: pl.DataFrame, year: int) -> list[Note]:
    """Kilometres without a factor must not pass for zero. Returns warnings for gaps in lesser processes."""
    burning = cells.filter(~pl.col("fuel").is_in(ZERO_EMISSION_FUELS))
    warnings = []
    for (substance,), rows in sorted(factors.partition_by("substance", as_dict=True).items()):
        # Appendix 2: diesel does not evaporate, so evaporation is never expected of all.
        processes = sorted(set(rows["process"]) - {"evaporation"})
        needed = rows.filter(process="combustion") if "combustion" in processes else rows
        lacking = burning.join(needed, on=CELL, how="anti")
        if processes and lacking.height:
            raise InputError(
                f"fleet_factors has no {substance} factor in {year} for {_named(lacking)}, which has kilometres.\n"
                "Add the rows. A blank fuel covers all fuels; 0 says that there is no emission."
            )
        for process in processes:
            lacking = (cells if process in WEAR_PROCESSES else burning).join(
                rows.filter(process=process), on=CELL, how="anti"
            )
            if lacking.height:
                text = f"{substance} from {process} in {year} counts as zero for {_named(lacking)}."
                warnings.append(warning("process_counts_as_zero", text))
    return warnings


def borrowed_from_petrol(candidates: pl.DataFrame, covered: pl.DataFrame) -> pl.DataFrame:
    """Of the pairs of a given row and a cell of traffic, those in which a petrol car's row fills a gap."""
    may_borrow = pl.any_horizontal(
        (pl.col("fuel") == fuel) & pl.col("process").is_in(processes) for fuel, processes in BORROWED.items()
    )
    # A fuel's own precursor is no gap.
    product = pl.col("substance").replace({"sulphur": "so2", "dust": "pm10"}).alias("product")
    return (
        candidates.filter(may_borrow, vehicle_type="passenger_car", its_fuel="petrol")
        .with_columns(product)
        .join(covered.with_columns(product), on=["vehicle_type", "fuel", "road_type", "product", "process"], how="anti")
        .drop("product")
    )


def with_petrols_fractions(voc_profile: pl.DataFrame) -> pl.DataFrame:
    lent = (voc_profile.filter(fuel="petrol").with_columns(fuel=pl.lit(fuel)) for fuel in BORROWED)
    return pl.concat([voc_profile, *lent]).unique(["fuel", "process", "substance"], keep="first", maintain_order=True)
