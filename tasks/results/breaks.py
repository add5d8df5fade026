"""Breaks in the series of inputs between two results."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

REPORT = "the report"


def breaks_between(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """From the figures of two results: a sentence for each break in a series that lies between them."""
    before, after = old.get("series", {}), new.get("series", {})
    names = defaultdict(list)
    for name in sorted(before.keys() & after.keys()):
        first, second = before[name]["tables"], after[name]["tables"]
        if set(first) != set(second):
            years = {*before[name]["breaks"], *after[name]["breaks"]}
            at = by = ""
            if len(years) == 1 and REPORT not in (*first, *second):
                at = f" at {min(years)}"
                if size := after[name].get("sizes", {}).get(str(min(years))):
                    by = f" ({size})"
            names[f"breaks{at}, from {' and '.join(first)} to {' and '.join(second)}{by}"].append(name)
    return [
        f"The series of {' and '.join(inputs)} {text}, so part of the change may not be real."
        for text, inputs in names.items()
    ]
