"""Side-by-side work on pieces of a table, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

from uitstoot.tasks.system import progress

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")
# Fewer leave even two cores idle a tenth of the time. polars spreads each piece itself, so more only cost memory.
AT_ONCE = 4


def map_in_order(work: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> Iterator[Outcome]:
    """Like `map`. Unlike an executor's, it takes a piece only when there is room for it."""
    pending: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        try:
            for piece in pieces:
                pending.append(pool.submit(work, piece))
                if len(pending) > AT_ONCE:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


class EachBucket(Protocol):
    """Does a named piece of work for each bucket's number: `on_threads`, or the flows' way over a Dask cluster."""

    def __call__(self, name: str, work: Callable[[int], Outcome], buckets: int) -> Iterable[Outcome]: ...


def on_threads(name: str, work: Callable[[int], Outcome], buckets: int) -> Iterator[Outcome]:
    for done, outcome in enumerate(map_in_order(work, range(buckets)), 1):
        yield outcome
        progress.report(name, done / buckets)
