"""`uitstoot serve`"""

import asyncio
import ipaddress
import os
import signal
from argparse import Namespace
from contextlib import ExitStack

from uitstoot.flows.cli.options import WrongCallError, file_in_words, years_from
from uitstoot.flows.runtime import server
from uitstoot.flows.runtime.imports import lean_imports
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.settings import Settings


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def main(args: Namespace, settings: Settings) -> int:
    if not args.verbose:
        server.mute_prefect()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if login := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", login)
    with lean_imports():
        from prefect.settings import get_current_settings

        from uitstoot.flows import deployments
        from uitstoot.flows.cli.outlook import next_run_in_words, standing_in_words
        from uitstoot.flows.runtime.connection import using
        from uitstoot.flows.runtime.schedule import Standing, next_due
    try:
        schedule = deployments.schedule_of(args.cron)
        due = next_due(args.cron)
    except ValueError:
        raise WrongCallError(f"--cron: {args.cron!r} is no cron expression, such as '0 6 1 2 *'") from None
    prefect = get_current_settings()
    secret = prefect.server.api.auth_string
    if not (prefect.api.url or _is_loopback(args.host) or (secret and secret.get_secret_value())):
        raise WrongCallError(
            f"whoever reaches {args.host} could run code as you. "
            "Set PREFECT_SERVER_API_AUTH_STRING=user:password, or keep to 127.0.0.1"
        )
    with ExitStack() as stack:
        own = None
        if prefect.api.url:
            api_url, ui_url = prefect.api.url, prefect.ui_url
        elif served := server.served_url(prefect.home):
            raise InputError(f"`uitstoot serve` is running already, at {served.removesuffix('/api')}.\nStop it first.")
        else:
            own = server.Server(args.host, args.port, ui=True)
            stack.callback(own.stop)
            print("Starting Prefect ...", flush=True)
            own.start(prefect.home)
            api_url, ui_url = f"{own.url}/api", own.url
            stack.enter_context(server.announced(prefect.home, api_url))
        stack.enter_context(using(api_url))

        years, switches = years_from(args), {"fetch": args.fetch, "latest": args.latest}
        outlook = next_run_in_words(due, years, args.only, settings.absolute(), **switches)

        def ready(standing: Standing) -> None:
            which = "the latest year that the inputs cover" if args.latest else spans(years) or "the year before"
            print(
                f"The UI is at {ui_url}",
                f"annual runs on '{args.cron}' ({schedule.timezone}), for {which}. Each flow has a deployment.",
                *file_in_words(args),
                *standing_in_words(standing),
                *outlook,
                f"Inputs: {settings.absolute().data}. Results: {settings.absolute().outputs}. Ctrl-C stops.",
                sep="\n",
                flush=True,
            )

        check = own.confirm_running if own else lambda: None
        defaults = settings.absolute().model_dump(mode="json", exclude_defaults=True)
        defaults |= {name: given for name, given in ({"years": years, "only": args.only} | switches).items() if given}
        asyncio.run(deployments.serve_until_stopped(defaults, schedule, ready, check, verbose=args.verbose))
    print("Stopped.")
    return 0
