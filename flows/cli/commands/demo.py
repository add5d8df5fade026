"""`uitstoot demo`"""

import inspect
from argparse import Namespace
from contextlib import suppress
from functools import partial

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.cli.running import run_annual
from uitstoot.flows.runtime import server
from uitstoot.schemas.figures import spans
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.demo.inputs import YEARS, holds_real_results, printed_series, write_inputs

# Scripts know it by this name.
REPORT = "report_2006_2011.html"
OWN = {
    "demo": True,
    "raise_to_totals": True,
    # The synthetic register must not lend its ages to the real traffic.
    "age_mix": "2006",
    # The report's spills fall by 11% from 2005 to 2006.
    "max_change": 0.15,
}


def main(args: Namespace, settings: Settings) -> int:
    outputs = settings.outputs
    if holds_real_results(outputs):
        outputs /= "demo"
        print(f"{settings.outputs} holds real results, so the demo writes to {outputs}.")
    settings = settings.model_copy(update=OWN | {"data": outputs / "demo-inputs", "outputs": outputs})
    server.start_early(verbose=args.verbose)
    with showing_progress(quiet_s=2):
        write_inputs(settings.data, args.cars)
    series = {year: sources for year, sources in printed_series().items() if year not in YEARS}
    print(f"Leakage and spills are the reports' real figures, also for {spans(series)}.")
    print("Cars, fuel sold, fleet factors and regions are SYNTHETIC.\n")
    switches = {"verbose": args.verbose, "assumptions": args.assumptions}
    status = run_annual(list(YEARS), [], settings, first=partial(_publish, series, settings), **switches)
    if args.report and not status:
        from uitstoot.tasks.review.report.page import write_report

        file = write_report(outputs, sorted({*series, *YEARS}), str(outputs / REPORT))
        print(f"The report is {file.absolute()}")
    return status


def _publish(series: dict[int, list[str]], settings: Settings) -> None:
    """The flows' own steps, while the server starts. As runs, these twenty would double the demo's time."""
    from uitstoot.flows.runtime.states import UpToDate
    from uitstoot.flows.single import BY_NAME

    given = dict(settings.model_copy(update={"dask": None}))
    for year, sources in series.items():
        for flow in (*sources, "uncertainty"):
            with suppress(UpToDate):
                inspect.unwrap(BY_NAME[flow].fn)(year, **given)
