"""Divides an input, so that several workers can read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.detection import is_plain_delimited
from uitstoot.tasks.ingest.format.parquet import is_parquet
from uitstoot.tasks.ingest.format.parts import Part

# Some seconds of work, beside which a task's start is little.
SHARE_BYTES = 128 << 20


@dataclass(frozen=True)
class Share:
    """Some whole parts, by their numbers; or a `span` of one part's bytes."""

    parts: range
    span: range | None = None

    @property
    def continues(self) -> bool:
        """Whether it starts within the part in which the share before it ends."""
        return bool(self.span and self.span.start)


def shares_of(parts: Sequence[Part]) -> list[Share]:
    """In the order of the input. Small parts go together."""
    shares: list[Share] = []
    room_bytes = 0
    for number, part in enumerate(parts):
        size_bytes = part.path.stat().st_size
        if len(spans := _spans(part, size_bytes)) > 1:
            shares += [Share(range(number, number + 1), span) for span in spans]
            room_bytes = 0
        elif shares and size_bytes <= room_bytes:
            shares[-1] = Share(range(shares[-1].parts.start, number + 1))
            room_bytes -= size_bytes
        else:
            shares.append(Share(range(number, number + 1)))
            room_bytes = SHARE_BYTES - size_bytes
    return shares


def _spans(part: Part, size_bytes: int) -> list[range]:
    """At most one, if it is small or can only be read from its start."""
    count = -(-size_bytes // SHARE_BYTES)
    if count < 2 or part.packing:
        return []
    cuts = [size_bytes * number // count for number in range(1, count)]
    if not is_parquet(part):
        cuts = _next_line_starts(part, cuts) if is_plain_delimited(part) else []
    return [range(start, stop) for start, stop in pairwise(sorted({0, *cuts, size_bytes}))]


def _next_line_starts(part: Part, offsets: list[int]) -> list[int]:
    """A line may start within a quoted cell. Only reading all that comes before can tell."""
    starts = []
    with part.opener() as stream:
        for offset in offsets:
            stream.seek(offset)
            if stream.readline(limits.LINE_BYTES).endswith(b"\n"):
                starts.append(stream.tell())
    return starts
