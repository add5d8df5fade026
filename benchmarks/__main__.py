"""Times the contestants side by side, and prints ratios and peak memory."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from benchmarks.cluster import show_spread
from benchmarks.contest import SERIES, UITSTOOT, Contest
from benchmarks.extracts import FORMS, Extracts
from benchmarks.timing import measure

RERUN, DASK = "rerun", "dask"
CASES = (*FORMS, SERIES, RERUN, DASK)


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
    parser.add_argument("--cases", nargs="*", choices=CASES, help="by default all")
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
        # Unmeasured: this makes Prefect's database, which a machine does once.
        measure([UITSTOOT, "run", 2006, "--only", "spills", "--outputs", scratch / "small"])
        cases, first_run_s = args.cases or CASES, {}
        if RERUN in cases:
            small_rerun(scratch, args.tries)
        for size in args.vehicles:
            extracts = Extracts(args.folder, size, args.columns)
            plain = Contest(extracts, "plain", scratch, with_series=SERIES in cases)
            if "plain" in cases or SERIES in cases:
                first_run_s[size] = plain.hold(args.rounds)
            for form in FORMS[1:]:
                if form in cases:
                    Contest(extracts, form, scratch, with_series=False).hold(args.rounds)
            if DASK in cases:
                show_spread(plain)
    for (size, seconds), (next_size, next_seconds) in pairwise(first_run_s.items()):
        print(f"\nGrowth: {next_seconds / seconds:.1f} × the time for {next_size / size:g} × the rows")


if __name__ == "__main__":
    main()
