"""Asks of the issues that were read whether the reading is plausible, and mends what is not."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from connectors.exports.bugs import NO_TIME, Array, Bugs, shared_column
from connectors.exports.columns.dates import out_of_order
from connectors.exports.problems import quoted, quoted_list
from connectors.vocabulary import fold, languages, type_of
from connectors.vocabulary.scales import tokens

_DAY = np.timedelta64(1, "D")
_NAMED = 5
_MOST_STRAYS = 3
_MISSED_BUGS = 20  # a silence in which this many were due is no accident
_SAMPLE = 2000


def set_aside_future(bugs: Bugs, now: datetime) -> Iterator[str]:
    """Leave out issues dated far ahead, and clear such dates of change. The latest date ends a series."""
    created = bugs.columns["created"]
    limit = np.datetime64(int(now.timestamp()), "s") + _DAY  # a day allows for time zones
    if _is_clock_slow(created, limit):
        limit = np.datetime64("9999")
    kept = min(int(np.searchsorted(created, limit, side="right")), len(bugs) - _strays(bugs))
    if kept < len(bugs):
        yield _named(
            "Issues dated in the future, or long after all the others, were left out",
            bugs,
            "created",
            np.arange(kept, len(bugs)),
        )
        bugs.keep(np.arange(kept))
    for field in ("updated", "resolved"):
        rows = np.flatnonzero(bugs.columns[field] > limit)
        if len(rows) and not _is_clock_slow(bugs.columns[field], limit):
            yield _named(
                f"These issues count, but their {field} dates lie in the future and were not used",
                bugs,
                field,
                rows,
            )
            bugs.columns[field][rows] = NO_TIME


def _is_clock_slow(moments: Array, limit: np.datetime64) -> bool:
    """Mistyped dates are few and far ahead. If many are ahead, or several just ahead, it is the clock."""
    ahead = moments[moments > limit]
    is_many = len(ahead) == len(moments) or len(ahead) > max(_MOST_STRAYS, len(moments) / 20)
    return is_many or bool(np.sum(ahead < limit + 7 * _DAY) > _MOST_STRAYS)


def _strays(bugs: Bugs) -> int:
    """Count the last few issues, if they follow a long silence in a busy history that has since ended.

    The silence must be nearly a year, as a mistyped year makes it, unless the ids are out of order too.
    """
    created, keys = bugs.columns["created"][-_SAMPLE:], bugs.columns["key"][-_SAMPLE:].tolist()
    days = ((created - created[0]) // _DAY).tolist()
    for count in range(min(_MOST_STRAYS, len(days) // _MISSED_BUGS), 0, -1):
        last, gap = days[-count - 1], days[-count] - days[-count - 1]
        if gap <= 14 or sum(last - 180 < day <= last for day in days) * gap / 180 <= _MISSED_BUGS:
            continue
        if gap > 300 or out_of_order(keys, days) - out_of_order(keys[:-count], days[:-count]) == count:
            return count
    return 0


def _named(what: str, bugs: Bugs, field: str, rows: Array) -> str:
    named = ", ".join(f"{quoted(bug.key)} ({getattr(bug, field):%Y-%m-%d})" for bug in bugs.at(rows[:_NAMED]))
    rest = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
    return f"{what}: {named}{rest}. Is the year mistyped?"


def count_sorts_as_bugs(bugs: Bugs) -> Iterator[str]:
    """Make every issue a bug where the types are sorts of defect, such as layout, and none is a task."""
    counts = Counter(filter(None, bugs.columns["type"]))
    unknown = [word for word in counts if not type_of(word)]
    others = {fold(word) for word in counts if type_of(word) not in (None, "defect")}
    # "Function" and "Documentation" are sorts of defect too, but not beside a plain "Bug".
    has_plain_bug = not languages.words("type", "bug").isdisjoint(map(fold, counts))
    if "Issue" in counts or (
        others if has_plain_bug else others - languages.words("other", "sort")
    ):  # GitLab's types say nothing
        return
    are_sorts = not has_plain_bug and any(map(_names_a_sort, unknown))
    if are_sorts or (len(unknown) > 2 and 2 * sum(counts[word] for word in unknown) > len(bugs)):
        bugs.columns["type"] = np.broadcast_to(shared_column(["bug"]), len(bugs))
        yield (
            f"The types {quoted_list(list(counts), most=_NAMED)} were taken for sorts of defect, "
            "so every row counts as a bug. To count only some, filter on type."
        )


def _names_a_sort(word: str) -> bool:
    """Asian scripts have no spaces, and many other languages join their compounds."""
    sorts = languages.words("other", "sort")
    starts = tuple(sort for sort in sorts if len(sort) > 5 or not sort.isascii())
    return fold(word).startswith(starts) or not sorts.isdisjoint(tokens(word))
