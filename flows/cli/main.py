"""The `uitstoot` command. A command's module is imported only when it runs, so that each starts quickly."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from uitstoot.flows.cli import options
from uitstoot.flows.runtime import faults
from uitstoot.flows.runtime.imports import keep_freed_memory, lean_imports
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.settings import AcceptSmaller
from uitstoot.tasks.ingest.downloads.options import FetchOptions, variable_of


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="uitstoot", description="Dutch traffic emissions by five published methods, as Parquet per year."
    )
    parser.add_argument("--version", action="version", version=f"uitstoot {version('uitstoot')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str, *settings: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        options.add_settings(sub, settings)
        sub.add_argument("--config", metavar="PATH", type=Path, help="The settings file. Default: uitstoot.toml.")
        sub.add_argument("--verbose", action="store_true", help="Show Prefect's log, and tracebacks.")
        sub.set_defaults(parser=sub)
        return sub

    run = command("run", "Compute and publish the results of some years.", *options.RUNNING)
    options.add_years(run, optional=True)
    options.add_what_to_run(run)

    series = command("series", "Build the series of all years from the published results.", *options.RUNNING)
    options.add_years(series, optional=True)
    series.add_argument("--csv", action="store_true", help="Print every row.")

    status = command("status", "Show which results are up to date, stale or lacking.", *options.DECIDING)
    options.add_years(status, optional=True)
    options.add_over_file(status, "only", **options.as_only())
    status.add_argument("--csv", action="store_true", help="Print a row per year and flow.")

    demo = command(
        "demo",
        "Run the reports' years, and 2006 and 2011 on a synthetic fleet.",
        "outputs",
        "imputation",
        "force",
        "dask",
    )
    demo.add_argument("--cars", metavar="N", type=options.whole_number(100, 20_000_000), default=20_000)
    demo.add_argument("--report", action="store_true", help="Also write the report.")
    for running in (run, demo):
        running.add_argument("--assumptions", action="store_true", help="Also show all that the results rest on.")

    checking = ("parameters", "like_spills", "max_rejected", *options.READING)
    check = command("check", "Read and validate one input.", *checking)
    check.add_argument("name", metavar="NAME", help="an input, such as vehicles, or a parameter file")
    check.add_argument("path", metavar="PATH", type=Path, nargs="?", help="By default NAME is the file itself.")
    check.add_argument("--csv", action="store_true", help="Print the accepted rows.")

    verify = command("verify", "Recompute the reports' tables.", "parameters", "porous_asphalt")
    verify.add_argument("--csv", action="store_true", help="Print every cell.")

    _add_fetch(command("fetch", "Download open data into the inputs folder.", "data"))
    _add_serve(command("serve", "Start the Prefect server and UI, with the schedule.", *options.RUNNING))
    _add_explain(command("explain", "Show the calculation behind a car or a total.", "outputs"))

    diff = command("diff", "Show what changed between the last two runs, or two years.", "outputs")
    diff.add_argument("year", metavar="YEAR", type=options.year)
    diff.add_argument("later", metavar="OTHER_YEAR", type=options.year, nargs="?", help="compare with this year")
    diff.add_argument("--csv", action="store_true", help="Print every row of the table.")
    diff.add_argument("--only", **options.as_only((*SOURCES, "factors")))

    for name, does, target in (
        ("report", "Write an HTML report, by default of all years.", "A file, or a folder to put it in."),
        ("export", "Write tables for Excel and GIS.", "A folder."),
    ):
        writing = command(name, does, "outputs")
        options.add_years(writing, optional=name == "report")
        writing.add_argument("--to", metavar="PATH", help=f"{target} Default: in the outputs.")
    return parser


def _add_fetch(fetch: argparse.ArgumentParser) -> None:
    def option(name: str, metavar: str, does: str, **how: Any) -> None:
        default = FetchOptions.model_fields[name].default
        shown = "7063, 85395NED and 85347NED" if name == "traffic_table" else default or "none"
        fetch.add_argument(
            options.flag(name), metavar=metavar, help=f"{does} Default: ${variable_of(name)}, else {shown}.", **how
        )

    fetch.add_argument("service", choices=("rdw", "cbs"))
    fetch.add_argument("--url", help="A mirror. Default: $UITSTOOT_RDW_URL or $UITSTOOT_CBS_URL, else the service.")
    fetch.add_argument("--accept-smaller", action="store_true", help=options.description_of(AcceptSmaller))
    option("app_token", "TOKEN", "Lifts RDW's throttle.")
    option("page_rows", "N", "RDW's page size.", type=options.whole_number(10, 50_000))
    option("retries", "N", "Tries per request after the first.", type=options.whole_number(0, 100))
    for name in ("mileage", "mileage_by_age", "official"):
        option(f"{name}_table", "ID", f"CBS's table for {name}.")
    option("traffic_table", "ID", "Repeatable; a later table overrules an earlier.", action="append")


def _add_serve(serve: argparse.ArgumentParser) -> None:
    options.add_what_to_run(serve)
    options.add_over_file(serve, "port", metavar="N", type=options.whole_number(0, 65535), help="Default: 4200.")
    options.add_over_file(serve, "host", help="Beyond loopback it needs authentication. Default: 127.0.0.1.")
    options.add_over_file(serve, "cron", metavar="EXPR", help="In Europe/Amsterdam. Default: 1 February, 06:00.")
    serve.set_defaults(years=[])


def _add_explain(explain: argparse.ArgumentParser) -> None:
    explain.add_argument("year", metavar="YEAR", type=options.year)
    what = explain.add_mutually_exclusive_group(required=True)
    what.add_argument("--plate")
    what.add_argument("--source", choices=SOURCES)
    explain.add_argument("--substance", help="Default: CO₂, or the oil itself.")
    explain.add_argument("--compartment", help="Default: all.")


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    faults.show_tracebacks = args.verbose
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        settings = options.settings_from(args)
        with lean_imports():
            command = import_module(f"uitstoot.flows.cli.commands.{args.command}")
        status = int(command.main(args, settings))
        sys.stdout.flush()
        return status
    except options.WrongCallError as error:
        args.parser.error(str(error))
    except KeyboardInterrupt:
        print("Interrupted. Published results are whole.", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        print(faults.as_known(error), file=sys.stderr)
    return 1


def console() -> None:
    keep_freed_memory()
    status = main()
    # Left to itself, Python would spend half a second freeing what the system frees at once.
    gc.freeze()
    sys.exit(status)
