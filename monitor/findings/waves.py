"""The waves of a source, and which of them belong to each of its series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from connectors.bug import Bug
from monitor.config.sections import SeriesSettings
from monitor.findings.source_bugs import SourceBugs
from monitor.series.filters import DEFAULTS, Filters, accepts, select
from monitor.series.table import UNRESOLVED, BugTable, Column, Rows, Value
from monitor.stats.waves import FEWEST_PEOPLE, LOOK_BACK, Wave, find_waves

SHOWN_FOR = timedelta(weeks=13)
CURRENT_FOR = timedelta(weeks=1)
_LEAD_IN = timedelta(weeks=3)  # so that the tail of an older wave is not taken for a new one


@dataclass(frozen=True)
class SeriesWave:
    """A wave as one series sees it, with only the reports that pass its filters."""

    found: datetime  # when it could first be recognised
    words: str  # that its titles share
    title: str  # of its most central report
    is_one_problem: bool  # or else its reports are only related, and it raises no alert
    reports: tuple[Bug, ...]  # oldest first, with those that joined it after it was found
    people: int | None  # None where the source names no reporters
    is_current: bool  # it drew a report in the last week
    origin: tuple[str, str]  # its source and first report there: the same in every series
    ids: frozenset[str]  # of that report and its own that no other wave has, by which alerts know it again

    @property
    def began(self) -> datetime:
        """The time of its second report, since a stray earlier one often resembles a wave's."""
        return self.reports[1].created


class SourceWaves:
    """Finds a source's waves once, among the issues of every type that one of its series counts."""

    def __init__(
        self,
        source_bugs: SourceBugs,
        end: datetime,
        series: Iterable[SeriesSettings],
        whole_history: bool = False,
    ) -> None:
        self.source = source_bugs.issues.source
        self.end, self.since = end, None if whole_history else end - SHOWN_FOR
        table = _with_untyped_as_defects(source_bugs.table)
        rows = _searched(table, self.since, end, (one.filter for one in series))
        row_of = dict(zip(table.ids[rows].tolist(), rows.tolist(), strict=True))
        written = source_bugs.issues.titles_and_reporters(list(row_of))
        if not any(title for title, _ in written.values()):
            rows = rows[:0]  # a wave is told by its titles
        self.waves = find_waves(_reports(table, rows, written))
        ids = list({id for wave in self.waves for id in wave.listed_ids})
        self.bugs = source_bugs.issues.find(ids)
        self.table = _part_of(table, np.array([row_of[bug.id] for bug in self.bugs], dtype=np.intp))

    def of(self, settings: SeriesSettings, part: str | None = None) -> tuple[SeriesWave, ...]:
        """Return the waves with enough people's reports in one series, or in one part of its split."""
        filters = settings.filter
        rows = select(self.table, np.arange(len(self.bugs)), filters).candidates
        counts = accepts({**DEFAULTS, **filters}["resolution"])
        # A series leaves duplicates out, but here they are the very signal.
        columns = self.table.columns
        rows = rows[
            columns["resolution"].test(lambda v: v.meaning in ("duplicate", UNRESOLVED) or counts(v), rows)
        ]
        if part is not None and settings.split_by:
            rows = rows[columns[settings.split_by].test(lambda value: part in value.groups, rows)]
        own = {self.bugs[row].id: self.bugs[row] for row in rows}
        waves = (self._as_seen(wave, [own[id] for id in wave.listed_ids if id in own]) for wave in self.waves)
        shown = (wave for wave in waves if wave and (not self.since or wave.found > self.since))
        return tuple(sorted(shown, key=lambda wave: wave.found))

    def _as_seen(self, wave: Wave, central_first: Sequence[Bug]) -> SeriesWave | None:
        reports = sorted(central_first, key=lambda bug: (bug.created, bug.id))
        firsts = sorted({bug.reporter or bug.id: bug.created for bug in reversed(reports)}.values())
        if len(firsts) < FEWEST_PEOPLE:
            return None
        named = len({bug.reporter for bug in reports if bug.reporter})
        return SeriesWave(
            found=max(wave.found, firsts[FEWEST_PEOPLE - 1]),
            words=wave.words,
            title=central_first[0].title,
            is_one_problem=wave.is_one_problem,
            reports=tuple(reports),
            people=named if named >= FEWEST_PEOPLE else None,
            is_current=reports[-1].created > self.end - CURRENT_FOR,
            origin=(self.source, wave.ids[0]),
            ids=frozenset(wave.all_ids).intersection(bug.id for bug in reports) | {wave.ids[0]},
        )


def _with_untyped_as_defects(table: BugTable) -> BugTable:
    """Count untyped issues as defects, since a wave cannot wait for triage."""
    types = table.columns["type"]
    values = [value if value.words or value.meaning else Value((), "defect") for value in types.values]
    return replace(table, columns=table.columns | {"type": Column(types.codes, values)})


def _searched(table: BugTable, since: datetime | None, end: datetime, series: Iterable[Filters]) -> Rows:
    tests = [accepts(patterns) for patterns in {tuple({**DEFAULTS, **one}["type"]) for one in series}]
    rows = table.up_to(end.timestamp())
    rows = rows[table.columns["type"].test(lambda v: any(test(v) for test in tests), rows)]
    first = np.searchsorted(rows, len(table.up_to((since - _LEAD_IN).timestamp()))) if since else 0
    return rows[max(0, int(first) - LOOK_BACK) :] if first < len(rows) else rows[:0]


def _reports(table: BugTable, rows: Rows, written: dict[str, tuple[str, str]]) -> Iterator[dict[str, object]]:
    components, projects = table.columns["component"], table.columns["project"]
    columns = (table.ids, table.created, components.codes, projects.codes)
    for id, created, component, project in zip(*(column[rows].tolist() for column in columns), strict=True):
        title, reporter = written.get(id, ("", ""))
        yield {
            "id": id,
            "created": datetime.fromtimestamp(created, UTC),
            "title": title,
            "reporter": reporter,
            "components": components.values[component].words + projects.values[project].words,
        }


def _part_of(table: BugTable, rows: Rows) -> BugTable:
    """Cut the table down to these rows and their values, so that filtering it is quick."""

    def column(whole: Column) -> Column:
        used, codes = np.unique(whole.codes[rows], return_inverse=True)
        return Column(codes.astype(np.int32), [whole.values[code] for code in used])

    columns = {field: column(whole) for field, whole in table.columns.items()}
    return BugTable(table.ids[rows], table.created[rows], table.resolved[rows], table.is_open[rows], columns)
