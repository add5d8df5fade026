"""What a simulated fleet does, and what its extract shows of it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal
from zlib import crc32

import numpy as np

FAULTS = (
    "miles",
    "rounding",
    "swapped_digits",
    "slipped_digit",
    "two_wrong",
    "future_date",
    "rollback",
    "new_meter",
    "rollover",
)


@dataclass(frozen=True)
class Scenario:
    """With every ingredient off, each vehicle drives at one constant rate for ever and is read at its inspections."""

    # The day on which the register and the readings are taken, and the first day whose readings are kept.
    until: date
    since: date | None = None
    seed: int = 0
    cars_only: bool = False
    # Driving falls with age, changes with each owner, wanders by year, follows the seasons, and dips in 2020.
    ageing: bool = False
    owners: bool = False
    wander: bool = False
    seasons: bool = False
    dip: bool = False
    garage: Literal["time", "distance"] | None = None
    imports: bool = False
    # How the register shows scrapped and exported vehicles. "dated" flags exports too, and adds `deregistered`.
    leavers: Literal["unmarked", "exports_flagged", "dated", "vanish"] | None = None
    laid_up: bool = False
    faults: frozenset[str] = frozenset()
    # Of the vehicles with recent readings.
    faulty_share: float = 0.06
    # Each year has a long trip, and some weeks of standing still.
    holidays: bool = False
    # So many vehicles are also read often. With "mixed", each in one of the other ways.
    log: Literal["weekly", "monthly", "fuel_card", "mixed"] | None = None
    logged_share: float = 1.0
    # The logs are all that the extract has. If not, a log may end while its vehicle drives on.
    only_logs: bool = False
    # Logs have typing errors, zeros, repeats, rounding, and other vehicles' meters.
    log_faults: bool = False
    # A third of the newest cars are electric, drive further than others, and are never read.
    newcomers: bool = False

    def __post_init__(self) -> None:
        if unknown := self.faults - set(FAULTS):
            raise ValueError(f"Unknown faults: {', '.join(sorted(unknown))}. Choose from {', '.join(FAULTS)}.")

    def random(self, numbers: range, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that switching one ingredient leaves the draws of the others as they were."""
        return np.random.default_rng([self.seed, numbers.start, crc32(purpose.encode())])


def realistic(until: date, **changes: Any) -> Scenario:
    """Every ingredient at once, but for the changes."""
    everything = Scenario(
        until,
        ageing=True,
        owners=True,
        wander=True,
        seasons=True,
        dip=True,
        garage="time",
        imports=True,
        leavers="exports_flagged",
        laid_up=True,
        faults=frozenset(FAULTS),
    )
    return replace(everything, **changes)
