"""The flows that `annual` runs, each of which also runs by itself. This import path is stable."""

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

__all__ = ["co2", "factors", "fetch", "leakage", "series", "spatial", "spills", "uncertainty"]

# Those that compute a year, which `fetch` and `series` do not.
BY_NAME: dict[str, Flow[..., Any]] = {one.name: one for one in (co2, leakage, spills, factors, spatial, uncertainty)}
