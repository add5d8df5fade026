"""The flows that `annual` runs, each of which also runs by itself. This import path is stable."""

from pkgutil import resolve_name
from typing import Any

from prefect import Flow

from uitstoot.flows.co2 import co2
from uitstoot.flows.factors import factors
from uitstoot.flows.fetch import fetch
from uitstoot.flows.leakage import leakage
from uitstoot.flows.series import series
from uitstoot.flows.spatial import spatial
from uitstoot.flows.spills import spills
from uitstoot.flows.uncertainty import uncertainty
from uitstoot.schemas.names import FLOWS

__all__ = ["co2", "factors", "fetch", "leakage", "series", "spatial", "spills", "uncertainty"]

# Those that compute a year, which `fetch` and `series` do not.
BY_NAME: dict[str, Flow[..., Any]] = {name: resolve_name(f"uitstoot.flows.{name}:{name}") for name in FLOWS}
