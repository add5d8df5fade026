"""A row for each row of the list: the car's figures, or why it is left out. Then the totals, and what they rest on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from uitstoot.schemas.figures import counted
from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.vocabulary import VEHICLE_WORDS
from uitstoot.tasks.ingest.plate_list import PlateList
from uitstoot.tasks.ingest.store.distinct import CONFLICT
from uitstoot.tasks.ingest.values.plates import normalise
from uitstoot.tasks.mileage.presence import IS_UNDATED_EXPORT, IS_UNINSURED
from uitstoot.tasks.review.fleet.computing import Computed
from uitstoot.tasks.stages.co2.own_kilometres import LIKE_A_METER_FROM_KM
from uitstoot.tasks.stages.co2.per_car import NO_KM

FIGURES = ("km", "real_g_km", "co2_kg", "fuel_litres")
KM_FROM = {
    "kilometres": "list",
    "odometer": "readings",
    "extrapolated": "readings, partly estimated",
    "class_mean": "readings of like cars",
    "mileage_table": "mileage",
}
LACKS_KM = "it has no kilometres: not in the list, nor from readings or mileage"
IS_COUNTED = pl.col("left_out").is_null()


@dataclass(frozen=True)
class Listing:
    year: int
    # `plate`, the FIGURES, `left_out`, `km_from`, `fuel`, `norm_basis`, `group` and `line`.
    rows: pl.DataFrame
    # What `group` stands for. None without --by.
    by: str | None
    notes: list[Note]
    synthetic: bool

    @property
    def totals(self) -> pl.DataFrame:
        """A row for each group, in the list's order, and a last one of all."""
        sums = {
            "cars": IS_COUNTED.sum(),
            "left_out": (~IS_COUNTED).sum(),
            **{name: pl.when(IS_COUNTED.any()).then(pl.sum(name)) for name in ("km", "co2_kg", "fuel_litres")},
            "real_g_km": (1000 * pl.sum("co2_kg") / pl.sum("km")).fill_nan(None),
        }
        groups = self.rows.group_by(pl.col("group").fill_null("(blank)"), maintain_order=True).agg(**sums)
        return pl.concat([groups if self.by else groups.clear(), self.rows.select(group=pl.lit("all"), **sums)])


def list_cars(listed: PlateList, computed: Computed, year: int, by: str | None) -> Listing:
    cars = computed.cars.select("plate", *FIGURES, "fuel", "norm_basis", "correction_basis", "km_basis")
    rows = (
        listed.rows.drop("km")
        .join(_reasons(listed, computed, year), on="plate", how="left", validate="m:1", maintain_order="left")
        .join(cars, on="plate", how="left", validate="m:1", maintain_order="left")
        .with_columns(left_out=pl.coalesce("left_out", pl.when(pl.col("km").is_null()).then("reason")))
        .with_columns(pl.when(IS_COUNTED).then(pl.col(cars.columns[1:])))
    )
    notes = [*listed.notes, *computed.notes, *_notes_on(rows, computed, year)]
    for bases, its in computed.notes_by_basis.items():
        notes += its if rows["km_basis"].is_in(bases).any() else []
    shown = rows.select(
        "plate",
        *FIGURES,
        "left_out",
        pl.col("km_basis").replace(KM_FROM).alias("km_from"),
        "fuel",
        "norm_basis",
        (pl.col("fuel") if by and not listed.group_header else _in_one_spelling("group")).alias("group"),
        "line",
    )
    return Listing(year, shown, by and (listed.group_header or "fuel"), list(dict.fromkeys(notes)), computed.synthetic)


def _in_one_spelling(name: str) -> pl.Expr:
    """As a pivot table does, whatever the case."""
    return pl.first(name).over(pl.col(name).str.to_lowercase())


def _reasons(listed: PlateList, computed: Computed, year: int) -> pl.DataFrame:
    """For each plate why it is left out, if it is."""
    rejected = computed.rejected.remove(reason=CONFLICT).drop_nulls("plate")
    rejected = rejected.with_columns(pl.col("reason").replace(NO_KM, LACKS_KM), plate=normalise(rejected["plate"]))
    plates = (
        listed.rows.filter(IS_COUNTED)
        .select("plate", "km")
        .join(computed.registered, on="plate", how="left", validate="1:1")
        .join(rejected.unique("plate", keep="first"), on="plate", how="left", validate="1:1")
        .with_columns(pl.col("exported").fill_null(False))
    )
    kind, arrived = pl.col("vehicle_type"), pl.max_horizontal("first_admission", "first_registration_nl")
    lacks_km = pl.col("km").is_null()
    reasons = {
        "it is no Dutch plate": kind.is_null() & ~pl.col("plate").is_in(listed.dutch_plates),
        "the plate is not in the register": kind.is_null(),
        **{f"it is a {words}, not a passenger car": kind == name for name, words in list(VEHICLE_WORDS.items())[1:]},
        "the register gives it no date of admission": arrived.is_null(),
        f"it was first registered after {year}": arrived.dt.year() > year,
        f"it was deregistered before {year}": pl.col("deregistered") <= date(year, 1, 1),
        "it is exported, and the list gives no kilometres": IS_UNDATED_EXPORT & lacks_km,
        "it is uninsured, and the list gives no kilometres": IS_UNINSURED & lacks_km,
    }
    found = (pl.when(holds).then(pl.lit(text)) for text, holds in reasons.items())
    its_own = pl.when(kind.fill_null("passenger_car") == "passenger_car").then("reason")
    return plates.select("plate", reason=pl.coalesce(its_own, *found, pl.lit(LACKS_KM)))


def _notes_on(rows: pl.DataFrame, computed: Computed, year: int) -> Iterator[Note]:
    cars = rows.filter(IS_COUNTED)
    if computed.synthetic:
        yield assumption("synthetic", "SYNTHETIC: made from invented data. These are no statistics.")
    if estimated_kg := float(cars.filter(correction_basis="estimated")["co2_kg"].sum()):
        share = estimated_kg / float(cars["co2_kg"].sum())
        text = f"{share:.0%} of the CO₂ rests on an estimated correction from test to road."
        if computed.has_shipped_corrections:
            text += " It fits the average car of a kind, so one car's real use can differ much."
        yield assumption("corrections_estimated", text)
    if cars.height:
        text = "The CO₂ is that from the exhaust, biofuel included, at home and abroad. Electricity counts as 0."
        yield assumption("exhaust_only", text)
    if imputed := cars.filter(norm_basis="imputed").height:
        yield assumption(
            "norms_imputed",
            f"The register has no CO₂ figure for {counted(imputed, 'car')}, so it was estimated from mass or from like "
            "cars. For a recent car that can be far too high.",
        )
    if by_table := cars.filter(km_basis="mileage_table").height:
        text = f"For {counted(by_table, 'car')}, the kilometres are the mean in mileage for that fuel and age."
        yield assumption("km_mileage_table", text)
    if (cars["fuel"] == "cng").any():
        yield assumption("litres_of_cng", "The litres of cars on CNG are litres of gas, and are in the totals too.")
    if lacking := rows.filter(left_out=LACKS_KM).height:
        yield warning(
            "list_lacks_kilometres",
            f"No kilometres were found for {counted(lacking, 'car')}. Add them to the list, in a column Kilometers, "
            "or get CBS's means with `uitstoot fetch cbs`.",
        )
    if high := cars.filter(pl.col("km") >= LIKE_A_METER_FROM_KM, km_basis="kilometres").height:
        yield warning(
            "kilometres_high",
            f"{counted(high, 'car')} drove {LIKE_A_METER_FROM_KM:,} km or more. Are those the kilometres of {year}, "
            "and not what the meter shows?",
        )
