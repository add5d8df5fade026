"""Whether the user's inputs reach a year, told without computing it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import polars as pl

from uitstoot.schemas.errors import NoInputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.names import FLOWS
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.factors.parameters import FactorConstants
from uitstoot.tasks.factors.years import FactorYears
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.locating import files_behind
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.ingest.reports import is_printed
from uitstoot.tasks.ingest.store.buckets import Buckets
from uitstoot.tasks.ingest.store.extracts import Extract, extract
from uitstoot.tasks.ingest.store.parsing import Parser
from uitstoot.tasks.ingest.whole_tables import read_table
from uitstoot.tasks.mileage.days import date_of, day_of, first_day
from uitstoot.tasks.mileage.driving import are_outdated
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.stages.odometer import period_of_all
from uitstoot.tasks.stages.preparing import find_inputs
from uitstoot.tasks.system.checksums import checksum

# An extract that is taken on the last working day before Christmas still has its year.
YEAR_END_DAYS = 14
# Read in a few tenths of a second.
QUICK_UP_TO_BYTES = 8 << 20


@dataclass(frozen=True)
class Prediction:
    # What a run for the year would do.
    outcome: Literal["be computed", "be skipped", "fail"]
    why: str
    # The user's inputs are of this very year. A run also serves with less, such as the means of an earlier year.
    covered: bool = False
    has_files: bool = True


class InputYears:
    """Reads each file once, however many years are asked. `quickly`, it stores nothing, and leaves large readings."""

    def __init__(self, settings: Settings, *, quickly: bool = False) -> None:
        self._settings, self._quickly = settings, quickly
        self._tables: dict[Source, Table] = {}
        self._periods: dict[tuple[Source, Source], ReadingsPeriod | None] = {}
        self._years_driven: dict[Path, set[int]] = {}

    def predict(self, flow: str, year: int) -> Prediction:
        """For a flow that reads no other flow's result. Raises InputError for an input that cannot be read."""
        try:
            sources, _ = find_inputs(flow, year, self._settings)
        except NoInputError as lack:
            return Prediction("be skipped", str(lack), has_files=False)
        if flow == "co2":
            return self._of_co2(sources, year)
        if flow == "factors":
            return self._of_factors(sources["fleet_factors"], year)
        for name in FLOWS[flow].required_inputs:
            if "year" in SPECS[name].columns:
                return self._of_activity(name, sources, year)
        return Prediction("be computed", "it has no input by year")

    def _table(self, source: Source) -> Table:
        if source not in self._tables:
            table = read_table(SPECS[source.name], source, self._settings.read_options(source.name))
            table.account.enforce(self._settings.max_rejected)
            self._tables[source] = table
        return self._tables[source]

    def _of_activity(self, name: str, sources: dict[str, Source], year: int) -> Prediction:
        years = self._table(sources[name]).years if name in sources else set()
        has = f"{name} has {spans(years) or 'no rows'}"
        if year in years:
            rows = self._table(sources[name]).rows
            # A register of incidents does not tell whether it runs to the year's end.
            last = rows["date"].max() if "date" in rows.columns else None
            return Prediction("be computed", has + (f", up to {last!s}" if last else ""), covered=True)
        if is_printed(name, year, self._settings.edition):
            return Prediction("be computed", "the report's own figures serve", has_files=name in sources)
        return Prediction("be skipped", has)

    def _of_factors(self, source: Source, year: int) -> Prediction:
        years = self._table(source).years
        has = f"fleet_factors has {spans(years) or 'no rows'}"
        constants = self._parameters("factors_constants").constants("factors_constants", FactorConstants)
        if not FactorYears.of(self._table(source), constants.last_inventory_year).needed_for(year):
            return Prediction("be skipped", has)
        if year > max(years):
            return Prediction("be computed", f"{has}, so the year is extrapolated")
        return Prediction("be computed", has, covered=True)

    def _parameters(self, name: str) -> Parameters:
        return load_parameters([name], *self._settings.parameter_folders)

    def _of_co2(self, sources: dict[str, Source], year: int) -> Prediction:
        """The register is today's fleet, and covers no year by itself: the kilometres decide."""
        if "sample" in sources:
            folder = self._settings.data / str(year)
            if sources["sample"].path.parent == folder:
                return Prediction("be computed", f"the sample lies in {folder}", covered=True)
            return Prediction("be computed", "the sample names no year, and lies in no year's folder")

        mileage = sources.get("mileage")
        totals = set(self._table(mileage).rows.filter(pl.col("total_km_mln") > 0)["year"]) if mileage else set()
        of_totals = f"mileage has totals for {spans(totals) or 'no year'}"
        odometer = sources.get("odometer")
        is_left = odometer and next((one for one in (odometer, sources["vehicles"]) if self._is_too_large(one)), None)
        end, newest = self._last_readings(sources["vehicles"], odometer) if odometer and not is_left else (None, None)
        if self._settings.raise_to_totals and year not in totals:
            and_readings = f"; the readings run to {end}" if end else ""
            return Prediction("fail", f"--raise-to-totals needs the year's totals, and {of_totals}{and_readings}")
        if kilometres := sources.get("kilometres"):
            if self._is_too_large(kilometres):
                return Prediction("be computed", "kilometres is too large for a quick look")
            years = self._years_of(kilometres)
            has = f"kilometres has {spans(years) or 'no rows'}"
            if year in years:
                return Prediction("be computed", has, covered=True)
            if not (odometer or mileage):
                return Prediction("be skipped", has)
        if is_left:
            return Prediction("be computed", f"{is_left.name} is too large for a quick look")
        if end and newest:
            return self._of_readings(end, newest, year, f", and {of_totals}" if self._settings.raise_to_totals else "")

        years = self._table(mileage).years if mileage else set()
        has = of_totals if self._settings.raise_to_totals else f"mileage has {spans(years) or 'no rows'}"
        if year in years:
            return Prediction("be computed", has, covered=True)
        if earlier := [one for one in years if one < year]:
            return Prediction("be computed", f"{has}, so the means of {max(earlier)} serve")
        return Prediction("be skipped", has)

    def _of_readings(self, end: date, newest: date, year: int, and_totals: str) -> Prediction:
        run_to = f"the readings run to {end}"
        if day_of(end) >= first_day(year + 1) - YEAR_END_DAYS:
            return Prediction("be computed", run_to + and_totals, covered=True)
        if are_outdated(day_of(newest), year, self._rules()):
            return Prediction("fail", f"{run_to}, too long before the year")
        return Prediction("be computed", f"{run_to}, so the kilometres after that are extrapolated")

    def _rules(self) -> MileageRules:
        return self._parameters("mileage_constants").constants("mileage_constants", MileageRules)

    def _last_readings(self, vehicles: Source, odometer: Source) -> tuple[date | None, date | None]:
        """Where most cars' readings end, and where the last cars' do."""
        if until := self._settings.readings_until:
            return until, until
        if (vehicles, odometer) not in self._periods:
            with self._parsed(vehicles) as listed, self._parsed(odometer) as read:
                register = {"vehicles": listed, "odometer": read}
                self._periods[vehicles, odometer] = period_of_all(register, ["passenger_car"], None, self._rules())
        period = self._periods[vehicles, odometer]
        return (date_of(period.last_day), date_of(period.newest_day)) if period else (None, None)

    def _years_of(self, kilometres: Source) -> set[int]:
        if kilometres.path not in self._years_driven:
            with self._parsed(kilometres) as read:
                buckets = Buckets.of({"kilometres": read}, None)
                years = (buckets.load(at).tables["kilometres"]["year"].unique() for at in range(buckets.count))
                self._years_driven[kilometres.path] = set(pl.concat(years))
        return self._years_driven[kilometres.path]

    @contextmanager
    def _parsed(self, source: Source) -> Iterator[Extract]:
        """The store keeps what is parsed here for the run."""
        with TemporaryDirectory(prefix="uitstoot-") as scratch:
            store = Path(scratch) if self._quickly else self._settings.store
            summed = checksum(source.path, files_behind, store)
            types = self._parameters("vehicle_types")["vehicle_types"] if source.name == "vehicles" else None
            read = extract(Parser(source, self._settings.read_options(source.name), types), summed, store)
            read.account.enforce(self._settings.max_rejected)
            yield read

    def _is_too_large(self, source: Source) -> bool:
        return self._quickly and sum(file.stat().st_size for file in files_behind(source.path)) > QUICK_UP_TO_BYTES
