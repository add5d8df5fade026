"""The parameters of the CO₂ method."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.vocabulary import BURNT_FUELS
from uitstoot.tasks.co2.corrections import by_build_year


@dataclass(frozen=True)
class Co2Constants:
    home_share: float
    foreign_ratio: float
    min_mass_kg: float
    max_mass_kg: float
    fit_from_cars: float
    held_out_share: float
    fit_from_spread_kg: float
    study_lines_until: float
    plug_in_norm_g_km: float
    coverage_warning_share: float
    raised_warning_share: float
    sold_warning_share: float
    sold_matters_from_share: float
    blended_since: float
    table_matters_from_share: float


@dataclass(frozen=True)
class Co2Parameters:
    constants: Co2Constants
    lines: pl.DataFrame
    conversions: pl.DataFrame
    correction_rows: pl.DataFrame
    year: int

    @classmethod
    def of(cls, files: Parameters, year: int) -> "Co2Parameters":
        lines, conversions = (
            files.require(name, files[name], "fuel", BURNT_FUELS) for name in ("co2_norm_lines", "co2_fuel_conversions")
        )
        return cls(files.constants("co2_constants", Co2Constants), lines, conversions, files["co2_corrections"], year)

    @cached_property
    def corrections(self) -> pl.DataFrame:
        return by_build_year(self.correction_rows, self.year)
