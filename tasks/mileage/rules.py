"""The parameters that turn readings into kilometres. The study takes kilometres as given: these are our own."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.parameter_set import Parameters


@dataclass(frozen=True)
class MileageRules:
    max_km_day: float
    lending_from_days: float
    measured_within_days: float
    fault_odds: float
    learning_from_vehicles: float
    laid_up_share: float
    outdated_after_years: float
    table_from_share: float
    backtest_warning_share: float
    skipped_warning_share: float
    stopped_warning_share: float
    measured_error_share: float
    filled_error_share: float
    untested_error_share: float


@dataclass(frozen=True)
class MileageParameters:
    rules: MileageRules
    age_curve: pl.DataFrame
    leaving: pl.DataFrame
    inspections: pl.DataFrame

    @classmethod
    def of(cls, files: Parameters) -> "MileageParameters":
        rules = files.constants("mileage_constants", MileageRules)
        if rules.fault_odds <= 1:
            raise files.error("mileage_constants", "fault_odds must be above 1")
        return cls(
            rules,
            files.require("mileage_age_curve", files["mileage_age_curve"], "age", [1]).sort("age"),
            files.require("mileage_leaving", files["mileage_leaving"], "age_from", [0]).sort("age_from"),
            files["mileage_inspections"],
        )
