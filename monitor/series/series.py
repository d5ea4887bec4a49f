"""The numbers that are assessed, whether they came from bugs or from a file of failure data."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from connectors.exports import FailureData
from monitor.series.bins import Calendar
from monitor.series.counting import Counted
from monitor.series.previous_releases import versions_of
from monitor.stats.history import Floats, History, read_history
from monitor.stats.kind import Kind

DataDoubt = Literal["untriaged", "silent"]

_SLICES = 52  # the most periods that times between failures are cut into
_FIRST_WEEKS = 4 * 7 * 86400
_MISSED_ISSUES = 2  # if so many were due before the first one, the tracker was not open yet
_RELEASE = re.compile(r"(?!\D*\d+\.x$)[^*?]*\d[^*?]*|[^*?]*\d\.\d[^*?]*[*?]+", re.IGNORECASE)  # 3.1, 3.1.*


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    counts: Floats = field(default_factory=lambda: np.zeros(0))  # complete periods, oldest first
    adjusted: Floats = field(default_factory=lambda: np.zeros(0))  # for open bugs, and by cleaning
    so_far: int = 0  # in the unfinished period
    calendar: Calendar | None = None  # None where the data have no dates
    exposure: Floats | None = None
    covered: Floats | None = None  # the share of each period since the source began; None if all are whole
    kind: Kind | None = None  # where the data's origin tells it
    # Set by cleaning, where it has found something.
    before_cleaning: Floats | None = None
    notes: tuple[str, ...] = ()
    doubt: DataDoubt | None = None  # why the latest bugs may be missing, so that no gate may pass
    # Failure-data files only.
    is_failure_data: bool = False
    lengths: Floats | None = None
    intervals: Floats | None = None  # then `counts` holds them in equal slices of time
    tail: float = 0.0
    time_unit: str = ""

    @classmethod
    def of_bugs(cls, counted: Counted) -> "Series":
        if not counted.calendar:
            return cls()
        counts, adjusted = counted.tally(counted.selection.matches), counted.adjusted()
        return cls(
            counts=counts[:-1],
            adjusted=adjusted[:-1],
            so_far=int(counts[-1]),
            calendar=counted.calendar,
            covered=_covered(counted, counted.calendar),
            kind="release" if _is_one_release(counted) else None,
        )

    @classmethod
    def of_failure_data(cls, data: FailureData) -> "Series":
        intervals = None if data.intervals is None else np.array(data.intervals, dtype=float)
        if intervals is None:
            counts, lengths = np.array(data.counts, dtype=float), np.array(data.lengths, dtype=float)
        else:
            # The forecast needs periods, so cut the observed time into equal ones.
            slices, total = min(_SLICES, max(1, len(intervals) // 2)), intervals.sum() + data.tail or 1.0
            lengths = np.full(slices, total / slices)
            places = np.searchsorted(np.arange(slices) * lengths, np.cumsum(intervals), side="right") - 1
            counts = np.bincount(places, minlength=slices).astype(float)
        return cls(
            counts=counts,
            adjusted=counts,
            kind="test",
            is_failure_data=True,
            lengths=lengths,
            intervals=intervals,
            tail=data.tail,
            time_unit=data.unit,
        )

    @property
    def history(self) -> History:
        """Give the statistics the adjusted counts, with each period's length and exposure."""
        lengths = self.timed_lengths if self.covered is None else self.covered
        return read_history(self.adjusted, lengths=lengths, exposure=self.exposure)

    @property
    def noun(self) -> str:
        return self.calendar.bin.noun if self.calendar else "period"

    @property
    def per_year(self) -> float:
        return self.calendar.bin.per_year if self.calendar else 52.0

    @property
    def period_length(self) -> float:
        """The length of the last period, in the file's unit of time."""
        return 1.0 if self.lengths is None else float(self.lengths[-1])

    @property
    def timed_lengths(self) -> Floats | None:
        """The periods' lengths, or None where each is one unit of time."""
        return None if self.lengths is None or np.all(self.lengths == 1) else self.lengths

    @property
    def effort(self) -> Floats | None:
        """What rates are divided by: exposure times length. None where they are simply per period."""
        factors = [
            factor for factor in (self.exposure, self.timed_lengths, self.covered) if factor is not None
        ]
        return np.prod(factors, axis=0) if factors else None

    @property
    def once_resolved(self) -> Floats:
        """The counts that are expected once all open bugs are resolved, without any cleaning."""
        return self.adjusted if self.before_cleaning is None else self.before_cleaning

    @property
    def visibly_adjusted(self) -> NDArray[np.bool_]:
        """The periods in which open bugs change the count by enough to mention."""
        return _differ(self.once_resolved, self.counts)

    @property
    def visibly_cleaned(self) -> NDArray[np.bool_]:
        """The periods in which cleaning changes the count by enough to mention."""
        return _differ(self.adjusted, self.once_resolved)

    @property
    def period_starts(self) -> list[str | None]:
        periods = len(self.counts)
        return (
            list(self.calendar.each(Calendar.label, periods).tolist()) if self.calendar else [None] * periods
        )

    def label(self, period: int) -> str:
        return self.calendar.label(period) if self.calendar else str(period)


def _differ(changed: Floats, counts: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.abs(changed - counts) >= np.maximum(1, 0.1 * counts))


def _covered(counted: Counted, calendar: Calendar) -> Floats | None:
    """Give the share of each period since the day, or the hour, of the source's first issue."""
    first = datetime.fromtimestamp(counted.table.span[0], calendar.origin.tzinfo)
    began = first.replace(
        hour=first.hour if calendar.bin.unit == "hour" else 0, minute=0, second=0, microsecond=0
    )
    shares = np.clip((counted.edges[1:] - began.timestamp()) / np.diff(counted.edges), 0, 1)
    # On a quiet tracker, the wait for the first issue may be chance.
    due = len(counted.table.up_to(began.timestamp() + _FIRST_WEEKS - 1)) / _FIRST_WEEKS
    due *= began.timestamp() - counted.edges[0]
    return shares if due >= _MISSED_ISSUES else None


def _is_one_release(counted: Counted) -> bool:
    """One numbered version or fix version is a release. "trunk", 3.x and several together are not."""
    planned = [step.patterns for step in counted.selection.steps if step.field == "fix_version"]
    versions = versions_of(counted) or [
        one for last in planned[-1:] for one in last if not one.startswith("!")
    ]
    return len(versions) == 1 and bool(_RELEASE.fullmatch(versions[0]))
