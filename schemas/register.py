"""The per-vehicle inputs."""

from datetime import date
from typing import Any

import pandera.polars as pa
import polars as pl

from uitstoot.schemas import fields, spellings
from uitstoot.schemas.fields import among, column, rule
from uitstoot.schemas.names import LAST_YEAR
from uitstoot.schemas.vocabulary import FUELS, HYBRID_CLASSES

# Older than any motor vehicle.
FIRST_DATE = date(1880, 1, 1)
LAST_DATE = date(LAST_YEAR + 1, 1, 1)
PLATE_HEADERS = "kenteken|plate|licence plate|license plate|registration|kentekens|nummerplaat|number plate"
# The column that marks a register which was fetched for a list of plates.
ONLY_LISTED = "only_listed_plates"


def _mass(headers: str, *, optional: bool = False) -> Any:
    return column("whole", headers, optional=optional, nullable=True, units=spellings.KG, zero_is_missing=True, ge=0)


def _date(headers: str, **options: Any) -> Any:
    return column("date", headers, ge=FIRST_DATE, le=LAST_DATE, **options)


def _norm(headers: str = "") -> Any:
    # The thirstiest road cars declare under 700 g/km.
    return column("number", headers, optional=True, units=spellings.G_KM, zero_is_missing=True, ge=0, le=1000)


def _weight() -> Any:
    """The number of vehicles that one of a sample stands for."""
    headers = "sample weight|sampling weight|ophoogfactor|weegfactor|steekproefgewicht|gewicht"
    return column("number", headers, optional=True, gt=0, le=10_000_000)


class Vehicles(pa.DataFrameModel):
    """RDW m9d7-ebf2. `vehicle_type` is RDW's kind here; `vehicle_types.csv` classifies it."""

    plate: str = column("plate", PLATE_HEADERS)
    vehicle_type: pl.Categorical = column("label", "voertuigsoort|kind")
    empty_mass_kg: float = _mass("massa_ledig_voertuig|empty mass|massa leeg|leeggewicht")
    first_admission: pl.Date = _date(
        "datum_eerste_toelating|datum_eerste_toelating_dt|jaar eerste toelating|bouwjaar|afl_bouwj|build year",
        nullable=True,
        takes_year=True,
    )
    first_registration_nl: pl.Date = _date(
        "datum_eerste_tenaamstelling_in_nederland|datum_eerste_tenaamstelling_in_nederland_dt"
        "|datum_eerste_afgifte_nederland|datum_eerste_afgifte_nederland_dt",
        optional=True,
        takes_year=True,
    )
    max_mass_kg: float = _mass("toegestane_maximum_massa_voertuig|max mass|maximum mass", optional=True)
    exported: bool = column("flag", "export_indicator", optional=True)
    body: pl.Categorical = column("label", "inrichting", optional=True)
    deregistered: pl.Date = _date("deregistration date|deregistered on", optional=True)
    insured: bool = column("flag", "wam_verzekerd", optional=True)
    weight: float = _weight()


class Fuels(pa.DataFrameModel):
    """RDW 8ys7-d773: a row per vehicle and fuel."""

    plate: str = column("plate", PLATE_HEADERS)
    fuel: pl.Enum = column("label", "brandstof_omschrijving|brandstof", labels=spellings.FUEL_LABELS, **among(FUELS))
    co2_nedc_g_km: float = _norm("co2_uitstoot_gecombineerd")
    co2_nedc_weighted_g_km: float = _norm("co2_uitstoot_gewogen")
    co2_wltp_g_km: float = _norm("emissie_co2_gecombineerd_wltp|emis_co2_gecombineerd_wltp")
    co2_wltp_weighted_g_km: float = _norm("emis_co2_gewogen_gecombineerd_wltp|emissie_co2_gewogen_gecombineerd_wltp")
    hybrid_class: pl.Enum = column(
        "label",
        "klasse_hybride_elektrisch_voertuig",
        optional=True,
        labels=spellings.HYBRID_LABELS,
        **among(HYBRID_CLASSES),
    )


class Odometer(pa.DataFrameModel):
    """NAP's readings. A reading that is ten times too high must pass: the car's series tells it apart."""

    plate: str = column("plate", PLATE_HEADERS)
    date: pl.Date = _date("datum|datum tellerstand|reading date|completedDate")
    reading: float = column(
        "whole",
        "tellerstand|kilometerstand|km stand|reading_km|odometer|odometerValue",
        units=spellings.KM,
        ge=0,
        le=100_000_000,
    )
    unit: pl.Enum = column(
        "label",
        "eenheid|odometerUnit",
        optional=True,
        labels=spellings.DISTANCE_LABELS,
        **among(("km", "mi")),
    )


class Kilometres(pa.DataFrameModel):
    """What a vehicle drove in a year, at home and abroad: the study's traffic performance."""

    plate: str = column("plate", PLATE_HEADERS)
    year: pl.Int32 = fields.year()
    km: float = column(
        "whole",
        "jaarkilometrage|jaarkilometers|km per jaar|km/jaar|kilometers per jaar|gereden km|gereden kilometers"
        "|kilometers|kilometres|kilometrage|kilometer|kms|aantal km|aantal kilometers|verkeersprestatie|annual km"
        "|annual mileage|km per year|km driven",
        units=spellings.KM,
        ge=0,
        le=1_000_000,
    )
    weight: float = _weight()


def _raised_km() -> Any:
    return column("number", units=spellings.KM, ge=0, le=1e11)


class Sample(pa.DataFrameModel):
    """The ten columns of CBS and TNO (2014), chapter 2."""

    kenteken: str = column("plate", PLATE_HEADERS)
    brandst_code: str = column("label", labels=spellings.SAMPLE_FUEL_LABELS)
    massa_leeg_vrtg: float = _mass("")
    brandstc2vrtg: str = column("label", nullable=True, labels=spellings.SAMPLE_FUEL_LABELS)
    emis_co2_comb: float = column("number", nullable=True, units=spellings.G_KM, zero_is_missing=True, ge=0, le=1000)
    afl_bouwj: pl.Int32 = column("year", ge=FIRST_DATE.year, le=LAST_YEAR)
    NLinNLenBU: float = _raised_km()
    NLinNL: float = _raised_km()
    NLinBU: float = _raised_km()
    BUinNL: float = _raised_km()

    # With room for three rounded figures.
    parts_add_up = rule(
        "NLinNL and NLinBU do not add up to NLinNLenBU",
        (pl.col("NLinNL") + pl.col("NLinBU") - pl.col("NLinNLenBU")).abs() <= 2 + 0.001 * pl.col("NLinNLenBU"),
    )
