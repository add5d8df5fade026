"""Times the contestants side by side, and prints ratios and peak memory."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from benchmarks.agreement import check_agreement, check_kilometres
from benchmarks.extracts import YEAR, write_extracts
from benchmarks.timing import Timing, measure
from uitstoot.tasks.system.checksums import sha256_of

UITSTOOT = Path(sys.executable).with_name("uitstoot")
FIRST = "uitstoot, first run"
PANDAS_UP_TO = 2_000_000


def _run(year: int, extracts: Path, outputs: Path) -> Timing:
    return measure([UITSTOOT, "run", year, "--data", extracts, "--outputs", outputs])


def _one_round(extracts: Path, scratch: Path, *, with_pandas: bool) -> dict[str, Timing]:
    def peer(name: str) -> Timing:
        return measure([sys.executable, "-m", "benchmarks.peers", name, extracts, YEAR, scratch / name])

    shutil.rmtree(scratch / "outputs", ignore_errors=True)
    # Unmeasured, so that each contestant finds the files as warm as the next.
    os.sync()
    for file in extracts.iterdir():
        sha256_of(file)
    return {
        **{name: peer(name) for name in (*["pandas"] * with_pandas, "floor", "duckdb")},
        FIRST: _run(YEAR, extracts, scratch / "outputs"),
        "uitstoot, a further year": _run(YEAR - 1, extracts, scratch / "outputs"),
    }


def contest(extracts: Path, scratch: Path, rounds: int, *, with_pandas: bool) -> float:
    """Prints the medians, with each ratio taken within its round. Returns the seconds of a first run."""
    size_gb = sum(file.stat().st_size for file in extracts.iterdir()) / 1e9
    print(f"\n{extracts.name}: {size_gb:.1f} GB of synthetic CSV, median of {rounds}", flush=True)
    timings = [_one_round(extracts, scratch, with_pandas=with_pandas) for _ in range(rounds)]
    for name in timings[0]:
        ratios = [one[name].seconds / one["duckdb"].seconds for one in timings]
        print(
            f"  {name:<25}{median(one[name].seconds for one in timings):7.1f} s{median(ratios):7.2f} × DuckDB "
            f"({min(ratios):.2f} to {max(ratios):.2f}){max(one[name].peak_gib for one in timings):7.2f} GiB at most"
        )
    result = scratch / "outputs" / f"year={YEAR}" / "co2"
    for name in ("duckdb", *["pandas"] * with_pandas):
        print(f"  {check_agreement(scratch / name, result)}")
    print(f"  {check_kilometres(extracts, result)}", flush=True)
    return median(one[FIRST].seconds for one in timings)


@contextmanager
def _server_up(scratch: Path) -> Iterator[None]:
    with subprocess.Popen([UITSTOOT, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True, cwd=scratch) as serve:
        try:
            if not any("The UI is at" in line for line in serve.stdout or ()):
                raise SystemExit("uitstoot serve did not start.")
            yield
        finally:
            serve.terminate()
            serve.communicate()


def small_rerun(scratch: Path, tries: int) -> None:
    rerun = [UITSTOOT, "run", 2006, "--only", "spills", "--force", "--outputs", scratch / "small"]
    with _server_up(scratch):
        best_s = min(measure(rerun).seconds for _ in range(tries))
        import_s = min(measure([sys.executable, "-c", "from prefect import flow"]).seconds for _ in range(tries))
    ratio = f"{best_s / import_s:.1f} × Prefect's import"
    print(f"\nA small rerun with the server up: {best_s:.1f} s, {ratio} (best of {tries})")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--vehicles", type=int, nargs="+", default=[1_600_000, 16_000_000])
    parser.add_argument("--columns", type=int, choices=(20, 98), default=20)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--tries", type=int, default=4, help="of the small rerun")
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="keeps the extracts")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.folder.absolute()) as name:
        scratch = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        # This process's polars has set it, and uitstoot would take it for the user's choice.
        os.environ.pop("_RJEM_MALLOC_CONF", None)
        os.environ |= {"PREFECT_HOME": str(scratch / "prefect"), "DO_NOT_TRACK": "1"}
        os.environ["PREFECT_PROFILES_PATH"] = str(scratch / "prefect" / "profiles.toml")
        # This also makes Prefect's database, which a machine does once.
        small_rerun(scratch, args.tries)
        firsts = [
            contest(
                write_extracts(args.folder, size, args.columns), scratch, args.rounds, with_pandas=size <= PANDAS_UP_TO
            )
            for size in args.vehicles
        ]
    for at in range(1, len(firsts)):
        rows, time = args.vehicles[at] / args.vehicles[at - 1], firsts[at] / firsts[at - 1]
        print(f"\nGrowth: {time:.1f} × the time for {rows:g} × the rows")


if __name__ == "__main__":
    main()
