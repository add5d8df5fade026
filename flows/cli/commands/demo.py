"""`uitstoot demo`"""

from argparse import Namespace

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.cli.running import run_annual
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.demo.inputs import YEARS, holds_real_results, write_inputs


def main(args: Namespace, settings: Settings) -> int:
    outputs = settings.outputs
    if holds_real_results(outputs):
        outputs /= "demo"
        print(f"{settings.outputs} holds real results, so the demo writes to {outputs}.")
    data = outputs / "demo-inputs"
    with showing_progress(quiet_s=2):
        write_inputs(data, args.cars)
    print("Leakage and spills are the reports' real figures. Cars, fleet factors and regions are SYNTHETIC.\n")
    # The synthetic register must not lend its ages to the real traffic.
    own = {"data": data, "outputs": outputs, "demo": True, "age_mix": "2006"}
    switches = {"verbose": args.verbose, "assumptions": args.assumptions}
    status = run_annual(list(YEARS), [], settings.model_copy(update=own), **switches)
    if args.report and not status:
        from uitstoot.tasks.review.report.page import write_report

        print(f"The report is {write_report(outputs, list(YEARS)).absolute()}")
    return status
