"""Every row read is accepted, repeated, out of scope or rejected."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.manifest import Counts, Reason
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.vintage import Vintage

REJECTED = pl.Schema({"input": pl.String, "row": pl.Int64, "reason": pl.String, "file": pl.String, "values": pl.String})
# What a rejected row of a table of totals was about, as far as that was readable.
SUBJECTS = {"year": pl.Int32} | dict.fromkeys(("vehicle_type", "fuel", "road_type", "locator", "region"), pl.String)
LOST = pl.Schema(SUBJECTS | {"amount": pl.Float64})
# One row of these is one vehicle or reading. About half are of cars in use, so this is up to 1% of a total.
PER_VEHICLE, WARNS_FROM_SHARE = ("vehicles", "fuels", "odometer", "kilometres", "sample"), 0.005
MOST_QUOTED, LONGEST_QUOTED = 3, 40
NOTHING = "nothing"


class RejectedRowsError(InputError):
    """Too much of an input is rejected. The rows are no part of its text, which is logged."""

    account: "Account"


@dataclass(frozen=True)
class Account:
    """What became of the rows of one input."""

    name: str
    counts: Counts
    rejected: pl.DataFrame
    # "vehicles.csv, line", for each part.
    places: list[str]
    recognised: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    synthetic: bool = False
    vintage: Vintage = field(default_factory=Vintage)
    # The columns whose values may be shown, each with its labels if it has any. None of a table with plates.
    quotable: dict[str, list[str]] = field(default_factory=dict)
    # Why a table of totals has no row that any run could use.
    unusable: str | None = None
    # A digest of the rows that a run took from a table of totals, or NOTHING. None if the whole file counts.
    used_sha256: str | None = None
    # The block `[read.INPUT]` that would settle what reading left in doubt, with the words that lead to it.
    proposal: str = ""
    # The rejected rows that may belong to what a run used, with their `SUBJECTS`. None if all may.
    missed: pl.DataFrame | None = None

    def after(self, *, repeated: int = 0, out_of_scope: int = 0, rejected: pl.DataFrame | None = None) -> "Account":
        """Takes rows out of the accepted ones. `rejected` has `part`, `row`, `reason` and `values`."""
        more = self.rejected.clear() if rejected is None else rejection_records(self.name, self.places, rejected)
        old, accepted = self.counts, self.counts.accepted - repeated - out_of_scope - more.height
        counts = Counts.of(old.read, accepted, old.repeated + repeated, old.rejected + more.height)
        return replace(self, counts=counts, rejected=pl.concat([self.rejected, more]))

    def reasons(self) -> list[Reason]:
        """Commonest first, each with the first place where it occurs."""
        counted = {place.rsplit(", ", 1)[0]: place for place in self.places}
        groups = (
            self.rejected.sort("file", "row")
            .group_by("reason")
            .agg(pl.len(), pl.first("file", "row"))
            .sort("len", "reason", descending=[True, False])
        )
        return [
            Reason(reason=reason, rows=rows, first_at=f"{counted[file]} {row}", **self._quotes(reason))
            for reason, rows, file, row in groups.iter_rows()
        ]

    def rejection_warnings(self) -> list[Note]:
        """A rejected amount may be of any size, so only the register is spared a warning for a few rows."""
        if self.name in PER_VEHICLE and self.counts.rejected < WARNS_FROM_SHARE * self.counts.read:
            return []
        return (self if self.missed is None else replace(self, rejected=self.missed)).all_rejections()

    def all_rejections(self) -> list[Note]:
        return [warning("rows_rejected", f"{self.name}: rejected {reason}.") for reason in self.reasons()]

    def lacks(self, *subjects: object, words: str = "{}") -> str:
        """Such as "traffic has no van", or that its row was rejected. A subject is a year, or labels between spaces."""
        rows = [] if self.missed is None else [set(map(str, row)) for row in self.missed.select(*SUBJECTS).rows()]
        wanted = {str(subject): set(str(subject).split()) for subject in subjects}
        rejected = [name for name, labels in wanted.items() if any(labels <= row for row in rows)]
        said = [f"only rejected rows for {', '.join(rejected)}"] if rejected else []
        if absent := [name for name in wanted if name not in rejected]:
            # A misspelt label is a reason for rejection too.
            unexplained = any(all(not labels <= row for labels in wanted.values()) for row in rows)
            said.append(
                f"no {words.format(', '.join(absent))}" + (" but perhaps in a rejected row" if unexplained else "")
            )
        return f"{self.name} has {', and '.join(said)}"

    def _quotes(self, reason: str) -> dict[str, list[str]]:
        """A reason that is about one column starts with its name."""
        column, _, fault = reason.partition(" ")
        if column not in self.quotable:
            return {}
        cells = self.rejected.filter(reason=reason).sort("file", "row")["values"].str.json_path_match(f"$.{column}")
        values = cells.drop_nulls().str.slice(0, LONGEST_QUOTED).unique(maintain_order=True).head(MOST_QUOTED)
        allowed = [] if fault.startswith("is not one of") else self.quotable[column]
        return {"values": [value for value in values if value.strip()], "allowed": allowed}

    def enforce(self, max_rejected: float, of_rows: tuple[int, int, str] | None = None) -> None:
        """`of_rows` narrows the test to some rows: how many are rejected, out of how many, and which."""
        rejected, read, which = of_rows or (self.counts.rejected, self.counts.read, "")
        if rejected > max_rejected * read:
            raise self.refusal(
                f"{rejected:,} of {read:,} rows{which} ({rejected / read:.1%}) are rejected", max_rejected
            )
        if self.unusable:
            raise self.failure(self.unusable)

    def refusal(self, problem: str, max_rejected: float) -> InputError:
        lines = [f"  {one}\n" for one in self.reasons()[:5]]
        remedy = "Mend them, or raise --max-rejected" if self.counts.accepted else "Mend them"
        return self.failure(f"{problem}, more than the {max_rejected * 100:g}% allowed.\n{''.join(lines)}{remedy}.")

    def failure(self, problem: str) -> InputError:
        error = RejectedRowsError("\n".join(filter(None, [f"{self.name}: {problem}", self.proposal])))
        error.account = self
        return error


@contextmanager
def blaming_rejections(accounts: Iterable[Account]) -> Iterator[None]:
    """Around a method that refuses a gap in its tables, and cannot know that a row for it was rejected."""
    try:
        yield
    except InputError as error:
        if not (rejections := [note.text for account in accounts for note in account.rejection_warnings()]):
            raise
        lines = ["Rows were rejected. Mend them first.", *rejections[:5], f"Without them, {error}"]
        raise InputError("\n".join(lines)) from None


def all_rejected(accounts: Iterable[Account]) -> pl.DataFrame:
    rejected = pl.concat([pl.DataFrame(schema=REJECTED), *(account.rejected for account in accounts)])
    return rejected.sort("input", "file", "row", maintain_order=True)


def as_rejected(rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Valid rows with a `reason`, found wanting later on: their values stand as they were understood."""
    values = pl.struct(pl.col(columns).cast(pl.String)).struct.json_encode()
    return rows.select("part", "row", pl.col("reason").cast(pl.String), values=values)


def rejection_records(name: str, places: list[str], rejected: pl.DataFrame) -> pl.DataFrame:
    files = pl.Series("file", [place.rsplit(", ", 1)[0] for place in places], pl.String)
    return rejected.select(pl.lit(name).alias("input"), "row", "reason", files.gather(rejected["part"]), "values").cast(
        REJECTED
    )
