"""A fixed share of the plates, small enough to hold at once. It is the same however the fleet is split in buckets."""

from collections.abc import Mapping

from uitstoot.tasks.register.buckets import MOST_ROWS, Bucket, Buckets, parts_for
from uitstoot.tasks.register.store import Extract

# Enough to tell a fleet's yearly change within 0.2%.
MOST_VEHICLES = 130_000


def load_sample(extracts: Mapping[str, Extract]) -> Bucket:
    parts = max(
        parts_for(one.stored_rows, MOST_VEHICLES if name == "vehicles" else MOST_ROWS) for name, one in extracts.items()
    )
    return Buckets.of(extracts, parts).load(0)
