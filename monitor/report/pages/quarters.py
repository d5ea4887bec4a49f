"""The quarterly comparison, as rows for a page and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from monitor.findings import Finding
from monitor.findings.quarters import COMPARISONS, Change, Measure, Quarters
from monitor.report.words.summary import Summary
from monitor.wording import day

_LABELS = {"last_quarter": "Last quarter", "year_ago": "A year ago"}


@dataclass(frozen=True)
class QuarterRow:
    name: str
    summary: Summary | None  # None for the bugs that belong to no part
    quarters: Quarters

    @property
    def dates(self) -> str:
        return (
            f"13 weeks to {day(self.quarters.last_day)}" if self.finding and self.finding.part is None else ""
        )

    @property
    def finding(self) -> Finding | None:
        return self.summary.finding if self.summary else None

    @property
    def measures(self) -> dict[str, Measure]:
        return {name: one for name in ("bugs", "serious", "open") if (one := getattr(self.quarters, name))}

    def changes(self, measure: str) -> list[tuple[str, str, str]]:
        """Give the label, the size and the tone of each change."""
        return [self._worded(*change) for change in self.measures[measure].changes.items()]

    def _worded(self, name: str, change: Change) -> tuple[str, str, str]:
        now, before = change.now, change.before
        label = f"{_LABELS[name]}: {before:,}" if name in _LABELS else f"Year: {before:,} → {now:,}"
        # A percentage of a handful says little.
        size = (f"{now / before - 1:+.0%}" if before >= 10 else f"{now - before:+,}").replace("-", "−")
        if not change.is_clear:
            return label, size if now != before else "same", ""
        # Every release rises from nothing and fades, which is neither bad news nor good.
        is_release = (
            self.finding and self.finding.assessment and self.finding.assessment.estimate.kind == "release"
        )
        mark, tone = ("▲", "bad") if now > before else ("▼", "good")
        return label, f"{mark} {size}", "" if is_release else tone


def quarter_rows(summaries: Sequence[Summary], with_unparted: bool = True) -> list[QuarterRow]:
    """Keep the order, but put what a split's parts leave out straight after its whole."""
    rows = []
    for summary in summaries:
        if quarters := summary.finding.quarters:
            rows.append(QuarterRow(summary.name, summary, quarters))
            if quarters.unparted and with_unparted:
                rows.append(QuarterRow(f"{summary.name}, in no part", None, quarters.unparted))
    return rows


def quarters_csv(rows: Sequence[QuarterRow]) -> str:
    """Give a line for each series, measure and comparison."""
    header = ("series", "measure", "compared_with", "weeks", "last_day", "now", "before", "beyond_noise")
    return to_csv([header, *(line for row in rows for line in _lines(row))])


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()


def _lines(row: QuarterRow) -> Iterator[tuple[object, ...]]:
    for name, measure in row.measures.items():
        for against, change in measure.changes.items():
            stretch = COMPARISONS[against][0], row.quarters.last_day
            yield (
                row.name,
                name,
                against,
                *stretch,
                change.now,
                change.before,
                "yes" if change.is_clear else "no",
            )
