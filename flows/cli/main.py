"""The `uitstoot` command."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter
from rich.console import Console

from uitstoot.flows.cli.commands import (
    check,
    demo,
    diff,
    explain,
    fetch,
    fleet,
    freeze,
    report,
    run,
    series,
    serve,
    status,
    verify,
)
from uitstoot.flows.cli.options import WrongCallError
from uitstoot.flows.runtime.faults import as_known
from uitstoot.flows.runtime.imports import keep_freed_memory

COMMANDS = (
    *(run.run, fleet.fleet, series.series, status.status, demo.demo, check.check, verify.verify),
    *(fetch.fetch, serve.serve, explain.explain, diff.diff, report.report, report.export),
    *(freeze.freeze, freeze.reproduce),
)
app = App(
    name="uitstoot",
    help="Dutch traffic emissions by five published methods, as Parquet per year.",
    version=lambda: f"uitstoot {version('uitstoot')}",
    help_format="plaintext",
    console=Console(),
    default_parameter=Parameter(negative=(), allow_repeating=True, json_list=False, show_default=False),
)
for place, command in enumerate(COMMANDS):
    app.command(command, sort_key=place, version_flags=())


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if not words:
            raise WrongCallError("give a command, such as run")
        function, arguments, _ = app.parse_args(words, print_error=False, exit_on_error=False)
        # The help is then written in one piece, so that `head` does not break it off.
        with app.console:
            exit_status: int | None = function(*arguments.args, **arguments.kwargs)
        sys.stdout.flush()
        return exit_status or 0
    except (CycloptsError, WrongCallError) as error:
        name = " ".join(["uitstoot", *app.parse_commands(words[:1])[0]])
        print(f"{name}: error: {error}\nSee `{name} --help`.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("Interrupted. Published results are whole.", file=sys.stderr)
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        print(as_known(error), file=sys.stderr)
        return 1


def console() -> None:
    keep_freed_memory()
    exit_status = main()
    # Left to itself, Python would spend half a second freeing what the system frees at once.
    gc.freeze()
    sys.exit(exit_status)
