"""`make accuracy`: the kilometres of simulated fleets against their truth."""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from multiprocessing import get_context
from statistics import mean

import polars as pl

from uitstoot.tasks import api
from uitstoot.tasks.demo.fleet import Fleet, make_fleet, mileage_table
from uitstoot.tasks.demo.scenario import Scenario, realistic
from uitstoot.tasks.mileage.backtest import AGE_BANDS

MARCH_2024 = date(2024, 3, 1)
# The warnings that name a cause for which the interval may miss.
CAUSES = {
    "backtest_misses",
    "fuel_group_unread",
    "logs_incomplete",
    "many_cars_stopped",
    "many_faulty_readings",
    "readings_skip_inspections",
    "silent_cars_may_drive",
    "unread_cars_may_be_gone",
}


@dataclass(frozen=True)
class Trial:
    year: int
    scenario: Scenario
    with_mileage: bool = False
    # For a row with a size of its own.
    cars: int | None = None
    # The register is a list of the cars that were read.
    only_read: bool = False


def trials(seed: int) -> dict[str, Trial]:
    def fleet(until: date = MARCH_2024, **changes: object) -> Scenario:
        return realistic(until, seed=seed, cars_only=True, **changes)

    recent = {"since": date(2023, 1, 1)}
    tidy: dict[str, object] = {"leavers": None, "imports": False, "faults": frozenset()}
    cards: dict[str, object] = {"garage": None, "faults": frozenset()}
    cards |= {"holidays": True, "only_logs": True, "log_faults": True}

    def logs(log: str, cars: int, leavers: str | None = None) -> Trial:
        return Trial(2023, fleet(MARCH_2024, **cards, log=log, leavers=leavers), cars=cars, only_read=True)

    def small(cars: int, **changes: object) -> Trial:
        return Trial(2023, fleet(MARCH_2024, **changes), cars=cars)

    return {
        "2023, extract of March 2024": Trial(2023, fleet()),
        "2020, extract of March 2021": Trial(2020, fleet(date(2021, 3, 1))),
        "2020, extract of January 2025": Trial(2020, fleet(date(2025, 1, 1))),
        "Readings from 1 January on; no leavers, imports or faults": Trial(2023, fleet(MARCH_2024, **recent, **tidy)),
        "Serviced every 20,000 km, with `mileage`": Trial(2023, fleet(garage="distance"), with_mileage=True),
        "Serviced every 20,000 km, without it": Trial(2023, fleet(garage="distance")),
        "Read at inspections only": Trial(2023, fleet(garage=None)),
        "Exports unmarked too": Trial(2023, fleet(leavers="unmarked")),
        "Leavers vanish from the register": Trial(2023, fleet(leavers="vanish")),
        "Leavers have their date": Trial(2023, fleet(leavers="dated")),
        "Readings from 1 January on; all ingredients": Trial(2023, fleet(MARCH_2024, **recent)),
        "Constant rates, with faults": Trial(
            2020, Scenario(date(2025, 1, 1), seed=seed, cars_only=True, garage="time", faults=fleet().faults)
        ),
        "Logs: 100 cars, weekly": logs("weekly", 100),
        "Logs: 100 cars, monthly": logs("monthly", 100),
        "Logs: 77 fuel cards": logs("fuel_card", 77),
        "Logs: some 80 fuel cards, undated leavers": logs("fuel_card", 150, "unmarked"),
        "Logs: a tenth of 3,000 cars, beside inspections": small(
            3000, log="mixed", logged_share=0.1, log_faults=True, holidays=True
        ),
        "Margins: 10 cars, undated leavers": small(10, leavers="unmarked"),
        "Margins: 60 cars, undated leavers": small(60, leavers="unmarked"),
        "Margins: 300 cars, undated leavers": small(300, leavers="unmarked"),
        "Margins: 60 cars, undated leavers, readings from 2022": small(60, leavers="unmarked", since=date(2022, 1, 1)),
        "Margins: 60 cars in 2020": Trial(2020, fleet(leavers="dated"), cars=60),
        "Margins: 300 cars, all with a fault": small(300, faulty_share=1.0, leavers="dated", since=date(2019, 1, 1)),
        "Margins: 2,000 cars, new electric ones never read": small(2000, newcomers=True),
    }


@dataclass(frozen=True)
class Outcome:
    # Each car's `age`, `true_km`, `km` and whether it is `faulty`.
    cars: pl.DataFrame
    figures: dict[str, float]
    warnings: list[str]
    names_cause: bool

    def error(self, ages: tuple[int, int] = (0, 1000)) -> float:
        cars = self.cars.filter(pl.col("age").is_between(*ages))
        return float(cars["km"].sum()) / true_km - 1 if (true_km := float(cars["true_km"].sum())) else 0.0

    @property
    def interval_holds(self) -> bool:
        return self.figures["low_km"] <= float(self.cars["true_km"].sum()) <= self.figures["high_km"]

    @property
    def faulty_within_5_percent(self) -> float:
        faulty = self.cars.filter("faulty", pl.col("true_km") > 0)
        return float(faulty.select(((pl.col("km") / pl.col("true_km") - 1).abs() <= 0.05).mean()).item())


def run_trial(trial: Trial, cars: int) -> Outcome:
    """So many cars in the register, leavers included, through the CO₂ flow's own stages."""
    fleet = make_fleet(range(trial.cars or cars), trial.scenario, range(trial.year, trial.year + 1))
    if trial.only_read:
        is_read = pl.first().is_in(fleet.odometer["kenteken"].implode())
        fleet = Fleet(*(rows.filter(is_read) for rows in vars(fleet).values()))
    inputs = {"vehicles": fleet.vehicles, "fuels": fleet.fuels, "odometer": fleet.odometer}
    if trial.with_mileage:
        inputs["mileage"] = mileage_table(fleet.truth)
    result = api.co2(trial.year, national=False, **inputs)
    found = result.tables["vehicles"]
    both = fleet.truth.rename({"km": "true_km"}).join(found.drop("fuel"), on="plate", how="left", validate="1:1")
    names_cause = any(note.code in CAUSES for note in result.notes)
    both = both.with_columns(pl.col("km").fill_null(0))
    return Outcome(both, result.figures["kilometres"], result.warnings, names_cause)


def _row(name: str, outcomes: list[Outcome]) -> str:
    totals = [one.error() for one in outcomes]
    # A small fleet has too few cars of an age.
    by_age = not name.startswith(("Logs", "Margins"))
    cells = [
        name,
        f"{mean(totals):+.2%}",
        f"{max(totals, key=abs):+.2%}",
        *(
            f"{max((one.error(ages) for one in outcomes), key=abs):+.1%}" if by_age else ""
            for ages in AGE_BANDS.values()
        ),
        f"±{mean(one.figures['high_km'] / one.figures['km'] - 1 for one in outcomes):.1%}",
        f"{sum(one.interval_holds for one in outcomes)}",
        f"{sum(one.names_cause for one in outcomes)}",
        f"{sum(not (one.interval_holds or one.names_cause) for one in outcomes)}",
        f"{min(one.faulty_within_5_percent for one in outcomes):.1%}" if name.startswith("Constant") else "",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="make accuracy", description=__doc__)
    parser.add_argument("--cars", type=int, default=50_000)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--rows", default="", help="only the rows whose name matches this regular expression")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print(f"Synthetic fleets of {args.cars:,} cars unless a row says otherwise, {args.seeds} seeds.\n")
    heads = ("Fleet", "Mean", "Worst", *AGE_BANDS, "Interval", "Holds", "Warns", "Neither", "Faulty cars within 5%")
    print(f"| {' | '.join(heads)} |")
    print("|---" + "|--:" * 11 + "|")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name in filter(re.compile(args.rows, re.IGNORECASE).search, trials(0)):
            outcomes = pool.map(partial(run_trial, cars=args.cars), [trials(seed)[name] for seed in seeds])
            print(_row(name, list(outcomes)), flush=True)


if __name__ == "__main__":
    main()
