"""Where a rise in bugs comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from math import sqrt
from statistics import NormalDist

import numpy as np

from connectors.bug import Bug
from connectors.tracker import TrackerSettings
from monitor.findings.search import own_words
from monitor.series.counting import Counted
from monitor.series.filters import Filters
from monitor.series.table import Rows

BASELINE_PERIODS = 26
_SMALLEST_SHARE = 0.25
_CHANCE_OF_NAMING_NOISE = 0.01  # for each field, however many values it has
_MOST_NAMED = 2
_MOST_BUGS = 5


@dataclass(frozen=True)
class Share:
    field: str
    value: str
    share: float  # of the rise


@dataclass(frozen=True)
class Explanation:
    shares: tuple[Share, ...]
    worst_ids: tuple[str, ...]
    began: date
    search: dict[str, list[str]]  # the tracker's own words for the series' filters
    worst_bugs: tuple[Bug, ...] = ()
    search_url: str | None = None

    def linked(
        self, bugs: Mapping[str, Bug], end: datetime, tracker: TrackerSettings | None
    ) -> "Explanation":
        """With its bugs as they stood at `end`, and a link to them all."""
        worst = (bugs[id] for id in self.worst_ids if id in bugs)
        return replace(
            self,
            worst_bugs=tuple(
                replace(b, is_open=True) if b.resolved and b.resolved > end else b for b in worst
            ),
            search_url=tracker.search_url(self.began, self.search) if tracker else None,
        )


def explain_rise(counted: Counted, onset: int, filters: Filters) -> Explanation:
    assert counted.calendar
    last, first = len(counted.edges) - 1, max(1, onset - BASELINE_PERIODS)
    since = counted.created_in(counted.likely_rows, onset, last)
    before = counted.created_in(counted.likely_rows, first, onset - 1)
    scale = (last - onset + 1) / max(1, onset - first)
    shares: list[Share] = []
    for field in ("project", "component", "version", "severity", "label"):
        standing_out = sorted(_standing_out(counted, field, before, since, scale), key=lambda one: -one.share)
        # A label is often the very thing that a component or version was read from.
        fresh = [
            one for one in standing_out if not any(s.value in one.value and field == "label" for s in shares)
        ]
        shares += fresh[:_MOST_NAMED]
    table = counted.table
    worst = since[np.lexsort((table.created[since], table.is_open[since], table.severity_ranks(since)))[::-1]]
    ids, began = tuple(table.ids[worst[:_MOST_BUGS]].tolist()), counted.calendar.start(onset).date()
    return Explanation(tuple(shares), ids, began, own_words(counted, since, filters))


def _standing_out(counted: Counted, field: str, before: Rows, since: Rows, scale: float) -> Iterator[Share]:
    """Values that hold much of the rise, and a clearly larger share of the bugs than they did before."""
    excess = len(since) - scale * len(before)
    if excess <= 0 or not len(before):
        return
    column = counted.table.columns[field]
    old, new = column.count_groups(before), column.count_groups(since)
    threshold = NormalDist().inv_cdf(1 - _CHANCE_OF_NAMING_NOISE / max(1, len(old | new)))
    for value, count in new.items():
        share = (count - scale * old[value]) / excess
        pooled = (count + old[value]) / (len(since) + len(before))
        noise = sqrt(pooled * (1 - pooled) * (1 / len(since) + 1 / len(before)))
        # Half a bug is taken off, because the normal curve flatters small counts.
        gain = (count - 0.5) / len(since) - (old[value] + 0.5) / len(before)
        if share >= _SMALLEST_SHARE and gain > threshold * noise:
            yield Share(field, value, min(share, 1.0))
