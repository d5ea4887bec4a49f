"""Where a rise in bugs comes from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from connectors.bug import FIELDS, Bug
from connectors.tracker import TrackerSettings
from connectors.vocabulary import DISMISSED
from monitor.findings.source_bugs import SourceBugs
from monitor.series.counting import Counted
from monitor.series.filters import Filters, accepts
from monitor.series.previous_releases import exceeds_previous_releases
from monitor.series.table import Rows, Value
from monitor.stats.causes import (
    RiseCounts,
    Share,
    has_topic,
    lopsided_share,
    one_reporters_share,
    topics_in,
    values_in,
)
from monitor.stats.trend import Rise

BASELINE_PERIODS = 26
_FEWEST_BEFORE = 10
_MOST_BUGS = 5
_MOST_TITLES = 1500  # read from each side of the onset


@dataclass(frozen=True)
class Explanation:
    shares: tuple[Share, ...]  # at most one for each field
    worst_ids: tuple[str, ...]
    began: date
    search: dict[str, list[str]]  # the tracker's own words for the series' filters
    topics: tuple[str, ...] = ()
    topic_share: float = 0.0  # of the rise, for all the topics together
    reporter_share: float | None = None  # if one reporter filed most of the rise
    is_early: bool = False  # too few bugs came before it for anything to stand out
    release: Share | None = None  # a version that holds much of it, but is not known to be a bad one
    is_usual_release: bool = False  # that version is not clearly worse than earlier releases
    examined: tuple[str, ...] = ()  # which of component, topic and reporter vary among its bugs
    lopsided: tuple[str, float] | None = None  # "component" or "reporter", if one has that share of the rise
    worst_bugs: tuple[Bug, ...] = ()
    search_url: str | None = None

    def linked(
        self, bugs: Mapping[str, Bug], end: datetime, tracker: TrackerSettings | None
    ) -> "Explanation":
        """Add its bugs as they stood at `end`, and a link to them all."""
        worst = (bugs[id] for id in self.worst_ids if id in bugs)
        return replace(
            self,
            worst_bugs=tuple(
                replace(b, is_open=True) if b.resolved and b.resolved > end else b for b in worst
            ),
            search_url=tracker.search_url(self.began, self.search) if tracker else None,
        )


def explain_rise(
    counted: Counted, regression: Rise, filters: Filters, source_bugs: SourceBugs
) -> Explanation:
    assert counted.calendar
    onset = regression.period
    table, last, first = counted.table, len(counted.edges) - 1, max(1, onset - BASELINE_PERIODS)
    since = counted.created_in(counted.likely_rows, onset, last)
    before = counted.created_in(counted.likely_rows, first, onset - 1)
    # From the rates that the alert gives, so that a share is one of the rise that the reader sees.
    rise = RiseCounts(len(since), len(before), len(since) * regression.before / (regression.after or np.inf))
    shares, release, is_usual_release = _shares(counted, rise, since, before, last - onset + 1)

    (_, titles, people), (_, old_titles, old_people) = (
        _read_sample(source_bugs, rows) for rows in (since, before)
    )
    sample = RiseCounts(len(titles), len(old_titles), rise.expected * len(titles) / max(1, len(since)))
    topics, topic_share = topics_in(sample, titles, old_titles, [share.value for share in shares])
    # The list runs on into the unfinished period, where the bugs that nobody has seen yet are.
    listed = counted.likely_rows[np.searchsorted(counted.likely_rows, since[0]) :] if len(since) else since
    causes = sorted([*shares, *filter(None, [release])], key=lambda share: share.field == "severity")
    worst = _worst_first(source_bugs, listed, causes, topics)
    components, old_components = (table.columns["component"].count_groups(rows) for rows in (since, before))
    values = {"component": components, "topic": titles, "reporter": people}
    largest = {
        "reporter": lopsided_share(sample, Counter(people), Counter(old_people), is_person=True),
        "component": lopsided_share(rise, components, old_components, is_person=False),
    }
    is_early = len(before) < _FEWEST_BEFORE
    return Explanation(
        shares=tuple(shares),
        worst_ids=tuple(table.ids[worst[:_MOST_BUGS]].tolist()),
        began=counted.calendar.start(onset).date(),
        search=_search_terms(counted, since, filters),
        topics=topics,
        topic_share=topic_share,
        reporter_share=one_reporters_share(sample, people, old_people),
        is_early=is_early,
        release=release,
        is_usual_release=is_usual_release,
        examined=tuple(name for name, each in values.items() if not is_early and len(set(each) - {""}) > 1),
        lopsided=next(((field, share) for field, share in largest.items() if share), None),
    )


def _shares(
    counted: Counted, rise: RiseCounts, since: Rows, before: Rows, periods: int
) -> tuple[list[Share], Share | None, bool]:
    """Find at most one share for each field, and the explanation's `release` and `is_usual_release`."""
    shares: list[Share] = []
    seen: list[str] = []
    release, is_usual_release = None, False
    causes = (name for name, one in FIELDS.items() if one.cause)
    for field in dict.fromkeys(("project", "component", "version", *causes)):  # the places first
        column = counted.table.columns[field]
        for share in values_in(rise, field, column.count_groups(since), column.count_groups(before)):
            # A label is often the very thing that another field was read from.
            if field == "label" and any(value.casefold() in share.value.casefold() for value in seen):
                continue
            seen.append(share.value)
            # Every new release takes over the reports, and that is no cause.
            is_cause = field != "version" or exceeds_previous_releases(counted, [share.value], periods)
            if is_cause:
                shares.append(share)
                break
            if not release:
                release, is_usual_release = share, is_cause is False
    has_bad_release = any(share.field == "version" for share in shares)
    return (shares, None, False) if has_bad_release else (shares, release, is_usual_release)


def _worst_first(source_bugs: SourceBugs, rows: Rows, shares: Sequence[Share], topics: Sequence[str]) -> Rows:
    """Put first the bugs of the cause that is named first, then the open, the severe and the new."""
    table, is_named = source_bugs.table, np.zeros(len(rows), dtype=bool)
    if shares:
        is_named = table.columns[shares[0].field].test(lambda value: shares[0].value in value.groups, rows)
    elif topics:
        read, titles, _ = _read_sample(source_bugs, rows)
        is_named = np.isin(rows, np.compress(has_topic(titles, topics), read))
    keys = table.created[rows], table.severity_ranks(rows), table.is_open[rows], is_named
    return rows[np.lexsort(keys)[::-1]]


def _read_sample(source_bugs: SourceBugs, rows: Rows) -> tuple[Rows, list[str], list[str]]:
    """Read the titles and reporters of these bugs, or of a sample that is spread evenly over them."""
    rows = rows[np.argsort(source_bugs.table.created[rows], kind="stable")]
    sample = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_TITLES)).round().astype(int)]
    ids = source_bugs.table.ids[sample].tolist()
    written = source_bugs.issues.titles_and_reporters(ids)
    pairs = [written[id] for id in ids if id in written]
    read = sample[[id in written for id in ids]]
    return read, [title for title, _ in pairs], [reporter for _, reporter in pairs]


def _search_terms(counted: Counted, rows: Rows, filters: Filters) -> dict[str, list[str]]:
    """Find the tracker's own words for the filters, so that its search misses none of these rows.

    A field in which one of them has no word is left out.
    """
    columns, rows = counted.table.columns, np.intersect1d(rows, counted.rows)
    search = {}
    for step in counted.selection.steps:
        wanted, column = accepts(step.patterns), columns[step.field]
        values = [value for value, _ in column.count(rows)]
        if step.field == "resolution":  # the open ones may have been resolved by the time the link is used
            values = [value for value, _ in column.count(counted.rows)]
        words = [[word for word in v.words if wanted(replace(v, words=(word,)))] for v in values]
        if step.field == "resolution":  # one that a status or a label dismissed may have any resolution
            words = [own or [""] * (v.meaning not in DISMISSED) for v, own in zip(values, words, strict=True)]
        if words and all(words):
            search[step.field] = sorted({word for own in words for word in own})
    # Where requests are told from bugs by their severity, only the severities can leave them out.
    types = columns["type"]
    has_requests = any(
        types.values[code] == Value((), "enhancement") for code in np.flatnonzero(types.totals)
    )
    severities = [value.words for value, _ in columns["severity"].count(rows)]
    if has_requests and "type" not in filters and severities and all(severities):
        search.setdefault("severity", sorted({word for own in severities for word in own}))
    return search
