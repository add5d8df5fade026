"""One size of fleet: each way of running uitstoot, beside the peers on the same files."""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from benchmarks.agreement import check_agreement, check_kilometres
from benchmarks.extracts import YEAR, YEARS, Extracts
from benchmarks.timing import Timing, measure
from uitstoot.tasks.system.checksums import sha256_of

UITSTOOT = Path(sys.executable).with_name("uitstoot")
FIRST, SERIES = "first run", "ten-years"
PANDAS_UP_TO = 2_000_000


@dataclass(frozen=True)
class Contest:
    extracts: Extracts
    form: str
    scratch: Path
    with_series: bool

    @property
    def _peers(self) -> list[str]:
        if self.form != "plain":
            return ["duckdb"]
        return ["pandas", "floor", "duckdb"] if self.extracts.vehicles <= PANDAS_UP_TO else ["floor", "duckdb"]

    def run(self, years: Sequence[int], *options: object, afresh: bool = True) -> Timing:
        data, outputs = self.extracts.folder(self.form), self.scratch / "outputs"
        if afresh:
            shutil.rmtree(outputs, ignore_errors=True)
        self._settle()
        # The register keeps its scrapped cars, and without readings only the totals can tell.
        raising = ["--raise-to-totals"] if self.form == "no-readings" else []
        return measure([UITSTOOT, "run", *years, "--data", data, "--outputs", outputs, *raising, *options])

    def _settle(self) -> None:
        """Unmeasured, so that no contestant pays for another's writing, and each finds the files warm."""
        os.sync()
        for file in self.extracts.folder(self.form).iterdir():
            sha256_of(file)

    def _peer(self, name: str) -> Timing:
        self._settle()
        data = self.extracts.folder(self.form)
        return measure([sys.executable, "-m", "benchmarks.peers", name, data, YEAR, self.scratch / name])

    def _one_round(self) -> dict[str, Timing]:
        timings = {name: self._peer(name) for name in self._peers} | {FIRST: self.run([YEAR])}
        if self.form == "plain":
            timings["a further year"] = self.run([YEAR - 1], afresh=False)
        if self.with_series:
            series = self.run(YEARS)
            timings["ten years, per year"] = replace(series, seconds=series.seconds / len(YEARS))
        return timings

    def hold(self, rounds: int) -> float:
        """Prints the medians, with each ratio taken within its round. Returns the seconds of a first run."""
        size_gb = sum(file.stat().st_size for file in self.extracts.folder(self.form).iterdir()) / 1e9
        print(f"\n{self.extracts.vehicles:,} vehicles, {self.form}: {size_gb:.1f} GB, synthetic, median of {rounds}")
        timings = [self._one_round() for _ in range(rounds)]
        for name in timings[0]:
            ratios = [one[name].seconds / one["duckdb"].seconds for one in timings]
            print(
                f"  {name:<20}{median(one[name].seconds for one in timings):7.1f} s{median(ratios):7.2f} × DuckDB "
                f"({min(ratios):.2f} to {max(ratios):.2f}){max(one[name].peak_gib for one in timings):7.2f} GiB at most"
            )
        for name in self._peers:
            if name != "floor":
                print(f"  {check_agreement(self.scratch / name, self.scratch / 'outputs')}")
        print(f"  {check_kilometres(self.extracts, self.scratch / 'outputs')}", flush=True)
        return median(one[FIRST].seconds for one in timings)
