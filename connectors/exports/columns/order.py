"""Measures how well dates follow ids, which trackers hand out in the order of filing."""

import re
from bisect import bisect_right
from collections.abc import Iterable

_ID = re.compile(r"(\D{0,30}|\w{1,30}-)(\d{1,18})")


def is_id(text: str) -> bool:
    """12, #12, DEF12 or APP-12."""
    return " " not in text and _ID.fullmatch(text) is not None


def out_of_order(ids: Iterable[str], days: Iterable[float]) -> int:
    """The fewest rows to take away so that, in each project, a higher id never has an earlier day."""
    numbered = [
        (parts[1], int(parts[2]), day)
        for id, day in zip(ids, days, strict=True)
        if day == day and (parts := _ID.fullmatch(id))
    ]
    runs: dict[str, list[float]] = {}  # for each length, the earliest day on which an orderly run can end
    for project, _, day in sorted(numbered):
        ends = runs.setdefault(project, [])
        at = bisect_right(ends, day)
        ends[at : at + 1] = [day]
    return len(numbered) - sum(map(len, runs.values()))
