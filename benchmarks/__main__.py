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

from benchmarks.agreement import check_agreement
from benchmarks.extracts import YEAR, write_extracts
from benchmarks.timing import Timing, measure

UITSTOOT = Path(sys.executable).with_name("uitstoot")
PANDAS_UP_TO = 2_000_000


def _run(year: int, extracts: Path, outputs: Path) -> Timing:
    return measure([UITSTOOT, "run", year, "--data", extracts, "--outputs", outputs])


def _show(name: str, timing: Timing, duckdb: Timing) -> None:
    ratio = timing.seconds / duckdb.seconds
    print(f"  {name:<26}{timing.seconds:8.1f} s{ratio:8.2f} × DuckDB{timing.peak_gib:7.2f} GiB", flush=True)


def contest(folder: Path, scratch: Path, vehicles: int, columns: int) -> Timing:
    extracts, outputs = write_extracts(folder, vehicles, columns), scratch / "outputs"
    size_gb = sum(file.stat().st_size for file in extracts.iterdir()) / 1e9
    print(f"\n{vehicles:,} synthetic vehicles, {columns} columns, {size_gb:.1f} GB of CSV", flush=True)
    # Unmeasured, so that each contestant finds the files as warm as the next.
    os.sync()
    for file in extracts.iterdir():
        with file.open("rb") as stream:
            while stream.read(1 << 24):
                pass
    peers = ["duckdb", "floor", *["pandas"] * (vehicles <= PANDAS_UP_TO)]
    timings = {}
    for name in peers:
        timings[name] = measure([sys.executable, "-m", "benchmarks.peers", name, extracts, YEAR, scratch / name])
        _show(name, timings[name], timings["duckdb"])
    _show("uitstoot, first run", first := _run(YEAR, extracts, outputs), timings["duckdb"])
    _show("uitstoot, a further year", _run(YEAR - 1, extracts, outputs), timings["duckdb"])
    for name in sorted(set(peers) - {"floor"}):
        print(f"  {check_agreement(scratch / name, outputs / f'year={YEAR}' / 'co2')}")
    shutil.rmtree(outputs)
    return first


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


def small_rerun(scratch: Path) -> None:
    rerun = [UITSTOOT, "run", 2006, "--only", "spills", "--force", "--outputs", scratch / "small"]
    with _server_up(scratch):
        measure(rerun)
        best_s = min(measure(rerun).seconds for _ in range(3))
        import_s = min(measure([sys.executable, "-c", "from prefect import flow"]).seconds for _ in range(3))
    print(f"\nA small rerun with the server up: {best_s:.1f} s, {best_s / import_s:.1f} × Prefect's import (best of 3)")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--vehicles", type=int, nargs="+", default=[1_600_000, 16_000_000])
    parser.add_argument("--columns", type=int, choices=(20, 98), default=20)
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="keeps the extracts")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.folder.absolute()) as name:
        scratch = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ |= {"PREFECT_HOME": str(scratch / "prefect"), "DO_NOT_TRACK": "1"}
        os.environ["PREFECT_PROFILES_PATH"] = str(scratch / "prefect" / "profiles.toml")
        # This also makes Prefect's database, which a machine does once.
        small_rerun(scratch)
        firsts = [contest(args.folder, scratch, vehicles, args.columns) for vehicles in args.vehicles]
    for at in range(1, len(firsts)):
        rows, time = args.vehicles[at] / args.vehicles[at - 1], firsts[at].seconds / firsts[at - 1].seconds
        print(f"\nGrowth: {time:.1f} × the time for {rows:g} × the rows")


if __name__ == "__main__":
    main()
