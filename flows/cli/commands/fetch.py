"""`uitstoot fetch`"""

from argparse import Namespace

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.downloads import cbs, rdw
from uitstoot.tasks.ingest.downloads.service import service_at

NO_OPEN_SOURCE = "Odometer readings, spills and fleet factors have no open source; a run goes on without them."


def main(args: Namespace, settings: Settings) -> int:
    with showing_progress():
        if args.service == "rdw":
            token = {"X-App-Token": args.app_token} if args.app_token else {}
            with service_at(args.url or rdw.URL, args.retries, token) as service:
                lines = rdw.fetch_rdw(service, settings.data, args.page_rows)
        else:
            with service_at(args.url or cbs.URL, args.retries) as service:
                lines = cbs.fetch_cbs(service, settings.data, args.mileage_table, args.traffic_table or ())
    print(*lines, NO_OPEN_SOURCE, sep="\n")
    return 0
