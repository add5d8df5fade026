"""The constants that turn readings into kilometres. The study takes kilometres as given: these are our own."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class MileageRules:
    max_km_day: float
    max_extrapolation_years: float
    lending_from_days: float
    typical_km_day: float
    suspect_km_day: float
    same_rate_ratio: float
    slip_from_km: float

    def is_sound(self, km_day: pl.Expr) -> pl.Expr:
        return km_day.is_between(0, self.max_km_day).fill_null(False)
