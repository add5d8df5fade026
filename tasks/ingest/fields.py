"""Counts the fields of each line of a CSV block.

polars pads a short row and, when it reads only some columns, trims a long one. Either would shift
values into the wrong column unseen, so the lines are counted here: 64 bytes at a time, as bits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ONE = np.uint64(1)


@dataclass(frozen=True)
class Lines:
    ends: NDArray[np.intp]
    fields: NDArray[np.int32]


def count_fields(block: bytes, separator: str) -> Lines | None:
    """None if a line ends between quotes, which takes a real parser. The block ends with a line end."""
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    words, below = ends >> 6, (ONE << (ends & 63).astype(np.uint64)) - ONE
    separators = _bits(data, separator)
    if b'"' in block:
        quoted = _between(_bits(data, '"'))
        if (quoted[words] & (below + ONE)).any():
            return None
        separators &= ~quoted
    per_word = np.bitwise_count(separators)
    before_word = np.cumsum(per_word, dtype=np.int32) - per_word
    before_end = before_word[words] + np.bitwise_count(separators[words] & below)
    return Lines(ends, np.diff(before_end, prepend=np.int32(0)) + 1)


def _bits(data: NDArray[np.uint8], character: str) -> NDArray[np.uint64]:
    packed = np.packbits(data == ord(character), bitorder="little")
    return np.pad(packed, (0, -len(packed) % 8)).view("<u8")


def _between(quotes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The bits from each opening quote up to its closing one: a running exclusive-or."""
    odd = np.bitwise_count(quotes) & 1
    open_at_start = (np.bitwise_xor.accumulate(odd) ^ odd).astype(np.uint64)
    for shift in (1, 2, 4, 8, 16, 32):
        quotes ^= quotes << np.uint64(shift)
    return np.asarray(quotes ^ (np.uint64(0) - open_at_start), dtype=np.uint64)
