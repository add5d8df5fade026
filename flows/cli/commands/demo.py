"""`uitstoot demo`"""

from functools import partial
from typing import Annotated

from uitstoot.flows.cli.commands.run import Assumptions, run_annual
from uitstoot.flows.cli.options import Call, whole_number, with_settings
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.runtime import server
from uitstoot.schemas.figures import spans
from uitstoot.schemas.settings import Settings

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
Cars = Annotated[int, whole_number(100, 20_000_000)]


@with_settings("outputs", "imputation", "force", "dask")
def demo(call: Call, *, cars: Cars = 20_000, report: bool = False, assumptions: Assumptions = False) -> int:
    """Run the reports' years, and 2006 and 2011 on a synthetic fleet.

    Args:
        cars: The size of the fleet, by default 20000.
        report: Also write the report.
    """
    from uitstoot.tasks.demo.inputs import YEARS, holds_real_results, printed_series, write_inputs
    from uitstoot.tasks.results.submissions import refuse_submission

    refuse_submission(outputs := call.settings.outputs)
    if holds_real_results(outputs):
        outputs /= "demo"
        print(f"{call.settings.outputs} holds real results, so the demo writes to {outputs}.")
    chosen = call.chosen.model_copy(
        update=OWN | {"data": outputs / "demo-inputs", "outputs": outputs, "years": list(YEARS)}
    )
    server.start_early(verbose=call.verbose)
    with showing_progress(quiet_s=2):
        write_inputs(chosen.data, cars)
    series = {year: sources for year, sources in printed_series().items() if year not in YEARS}
    print(f"Leakage and spills are the reports' real figures, also for {spans(series)}.")
    print("Cars, fuel sold, fleet factors and regions are SYNTHETIC.\n")
    status = run_annual(chosen, assumptions=assumptions, first=partial(_publish, series, chosen.settings()))
    if report and not status:
        from uitstoot.tasks.review.delivery import Delivery
        from uitstoot.tasks.review.report.page import write_report

        file = write_report(Delivery(chosen.settings()), sorted({*series, *YEARS}), str(outputs / REPORT))
        print(f"The report is {file.absolute()}")
    return status


def _publish(series: dict[int, list[str]], settings: Settings) -> None:
    """The flows' own steps, while the server starts. As runs, these twenty would double the demo's time."""
    from uitstoot.flows.runtime.yearly_flow import publish_year

    for year, sources in series.items():
        for flow in (*sources, "uncertainty"):
            publish_year(flow, year, settings.absolute().model_copy(update={"dask": None}))
