"""What is still open: how many bugs, how old, how serious, and how many will be."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from connectors.bug import Bug
from connectors.vocabulary import DISMISSED, SEVERITIES
from monitor.findings.assessment import Assessment
from monitor.findings.source_bugs import SourceBugs
from monitor.series.counting import Counted
from monitor.series.table import SERIOUS, Rows
from monitor.stats.forecast.backlog import BacklogForecast, simulate
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.spread import CHANCES
from monitor.stats.history import QUARTER, Floats
from monitor.stats.survival import DAY, median_days

YEAR = 365 * DAY
AGES = {"under a week": 7, "under a month": 30, "under a quarter": 91, "under a year": 365, "older": np.inf}


@dataclass(frozen=True)
class OpenBug:
    key: str
    title: str
    url: str
    severity: str  # on relmon's scale
    created: datetime
    age_days: int
    assigned: bool | None  # None where the source does not say


@dataclass(frozen=True, eq=False)
class OpenBugs:
    """A series' open bugs, oldest first, with what it takes to forecast them."""

    source_bugs: SourceBugs
    assessment: Assessment
    end: datetime
    rows: Rows
    shares: tuple[Floats, Floats] | None  # closed at each age: of all its bugs, and of the serious ones
    arrivals: Floats  # for each rank of severity from -1 up, the bugs filed for each one that is forecast

    @property
    def ages(self) -> Floats:
        return (self.end.timestamp() - self.source_bugs.table.created[self.rows]) / DAY

    @property
    def ranks(self) -> Rows:
        return self.source_bugs.table.severity_ranks(self.rows)

    def listed(self, levels: tuple[str, ...]) -> tuple[OpenBug, ...]:
        """Load those of these severities, the worst first and then the oldest."""
        table, ranks = self.source_bugs.table, self.ranks
        wanted = np.flatnonzero(np.isin(ranks, [SEVERITIES.index(level) for level in levels]))
        rank_of = {
            table.ids[self.rows[n]]: ranks[n] for n in wanted[np.argsort(-ranks[wanted], kind="stable")]
        }
        zone = self.assessment.series.calendar.origin.tzinfo if self.assessment.series.calendar else UTC

        def described(bug: Bug) -> OpenBug:
            days = (self.end.astimezone(zone).date() - bug.created.astimezone(zone).date()).days
            level = SEVERITIES[rank_of[bug.id]]
            return OpenBug(bug.key, bug.title, bug.url, level, bug.created, days, bug.assigned)

        return tuple(map(described, self.source_bugs.issues.find(rank_of))) if rank_of else ()

    def forecast(self, periods: float, levels: tuple[str, ...] = ()) -> BacklogForecast | None:
        """Forecast those of these severities, or all. The new bugs are the headline's."""
        if self.shares is None:
            return None
        ranks = [SEVERITIES.index(level) for level in levels] or list(range(-1, len(SEVERITIES)))
        whole = max(1, round(periods))
        coming = forecast_of(self.assessment.estimate, whole)
        totals = coming.totals(CHANCES) * self.arrivals[np.array(ranks) + 1].sum() * periods / whole
        shares = self.shares[bool(levels) and set(levels) <= set(SERIOUS)]
        ages, days = self.ages[np.isin(self.ranks, ranks)], periods * 365 / self.assessment.series.per_year
        return simulate(shares, ages, days, coming.period_quantiles(0.5), totals, seed=ranks[0] + 1)


@dataclass(frozen=True, eq=False)
class Backlog:
    """Filters on status and resolution are set aside. A figure is None where its dates are lacking."""

    open_by_severity: dict[str, int]  # worst first
    opened: Floats  # in each complete period
    resolved: Floats | None
    open_by_period: Floats | None  # at the end of each
    change: int | None  # in the open count, over the last 13 weeks
    lately_opened: int = 0  # in those weeks
    median_days_to_resolve: float | None = None  # also None while over half are still open
    serious_median_days_to_resolve: float | None = None
    bugs: OpenBugs | None = field(default=None, repr=False)  # None for a tally

    @property
    def open(self) -> int:
        return sum(self.open_by_severity.values())

    @property
    def ages(self) -> dict[str, int]:
        if not self.bugs:
            return {}
        return dict(zip(AGES, np.histogram(self.bugs.ages, [0, *AGES.values()])[0].tolist(), strict=True))

    @cached_property
    def serious(self) -> tuple[OpenBug, ...]:
        """The open blockers, and then the criticals."""
        return self.bugs.listed(SERIOUS) if self.bugs else ()

    @cached_property
    def forecast(self) -> BacklogForecast | None:
        """Over the headline's horizon."""
        return self.bugs.forecast(self.bugs.assessment.horizon) if self.bugs else None


def backlog_of(counted: Counted, assessment: Assessment, source_bugs: SourceBugs) -> Backlog | None:
    """Give None where the source never says what is closed."""
    table, rows, end = counted.table, counted.selection.candidates, counted.end.timestamp()
    has_state = any(value.words for value in table.columns["status"].values) or not table.is_open.all()
    if not has_state or not counted.calendar:
        return None
    created, resolved = counted.created, table.resolved.take(rows)
    is_open = table.is_open.take(rows) | (resolved > end)
    still_open = rows.compress(is_open)
    levels = zip(("not rated", *SEVERITIES), _by_rank(counted, still_open).tolist(), strict=True)
    by_severity = {level: count for level, count in reversed(list(levels)) if count}
    opened, is_dated = counted.tally()[:-1], ~np.isnan(resolved)
    if not source_bugs.has_dates_of_resolution:
        bugs = OpenBugs(source_bugs, assessment, counted.end, still_open, None, np.zeros(0))
        return Backlog(by_severity, opened, None, None, None, bugs=bugs)

    # A bug that was closed on an unknown day is never known to have been open.
    filed, closed = created[is_open | is_dated], np.sort(resolved[is_dated])
    moments = np.append(counted.edges, end - QUARTER * 7 * DAY)
    open_then = np.searchsorted(filed, moments) - np.searchsorted(closed, moments)
    recent = np.searchsorted(created, created[-1] - YEAR)
    arrivals = _by_rank(counted, rows[recent:]) / max(1.0, counted.weights[recent:].sum())
    shares = source_bugs.closing_shares(end, rows), source_bugs.closing_shares(end, rows, only_serious=True)
    return Backlog(
        open_by_severity=by_severity,
        opened=opened,
        resolved=np.diff(np.searchsorted(closed, counted.edges)).astype(float),
        open_by_period=open_then[1:-1].astype(float),
        change=len(still_open) - int(open_then[-1]),
        lately_opened=len(filed) - int(np.searchsorted(filed, moments[-1])),
        median_days_to_resolve=_days_to_resolve(counted, rows[recent:]),
        serious_median_days_to_resolve=_days_to_resolve(counted, table.serious(rows[recent:])),
        bugs=OpenBugs(source_bugs, assessment, counted.end, still_open, shares, arrivals),
    )


def backlog_of_tally(found: Floats, closed: Floats, periods: int) -> Backlog:
    """Make the backlog of the last `periods` of a file that gives the bugs found and closed in each.

    If it ever closes more than it has found, that many were open before it began.
    """
    still_open = np.cumsum(found - closed)
    still_open -= min(0, still_open.min())
    found, closed, still_open = found[-periods:], closed[-periods:], still_open[-periods:]
    change = (found - closed)[-QUARTER:].sum()
    counts = {"not rated": int(still_open[-1])}
    return Backlog(counts, found, closed, still_open, int(change), int(found[-QUARTER:].sum()))


def _by_rank(counted: Counted, rows: Rows) -> Rows:
    return np.bincount(counted.table.severity_ranks(rows) + 1, minlength=len(SEVERITIES) + 1)


def _days_to_resolve(counted: Counted, rows: Rows) -> float | None:
    """Duplicates and invalid reports are left out, since they are closed at a glance."""
    table, end = counted.table, counted.end.timestamp()
    rows = rows[table.columns["resolution"].test(lambda value: value.meaning not in DISMISSED, rows)]
    rows = rows[table.is_open[rows] | ~np.isnan(table.resolved[rows])]
    is_closed = table.resolved[rows] <= end
    days = (np.where(is_closed, table.resolved[rows], end) - table.created[rows]).clip(0) / DAY
    return median_days(days, is_closed)
