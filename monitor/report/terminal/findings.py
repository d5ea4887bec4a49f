"""Findings in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from rich.text import Text

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.status import Verdict
from monitor.report.terminal.console import say, show_table
from monitor.report.words.summary import Summary, comparison_tables, headline, summarize, waves_of
from monitor.report.words.units import last_period, next_span, usual_basis, usual_number
from monitor.report.words.waves import keys_of
from monitor.wording import day, number, one_line, web_link

_MOST_REPORTS = 6
_SHOWN_ELSEWHERE = ("level", "forecast", "warning")  # in the table, and in the log
_STYLES = {"bad": "bold red", "warn": "yellow", "good": "green", "plain": ""}


def show_summaries(summaries: Sequence[Summary]) -> None:
    say(headline(summaries), "bold")
    # Each kind of period has its own table, so that the headings can name it.
    tables: dict[tuple[str, ...], list[Summary]] = {}
    for summary in sorted(summaries, key=lambda one: not _headings(one)):
        tables.setdefault(_headings(summary) or next(iter(tables), ()), []).append(summary)
    for headings, members in tables.items():
        say()
        show_table(("Series", "Verdict", *headings), [_row(s) for s in summaries if s in members])
    for s in summaries:
        sentences = " ".join(one.text for one in s.said() if one.name not in _SHOWN_ELSEWHERE)
        if sentences and not _is_quiet_part(s):
            say()
            say(f"{s.name}: {sentences}")
        if (split := s.finding.split) and not split.active:
            say()
            say(f"{s.name}: No {split.field} has enough recent bugs for a series of its own.")
    _show_waves(summaries)


def _is_quiet_part(summary: Summary) -> bool:
    """Its row says it all, and a split may have dozens."""
    finding = summary.finding
    if finding.part is None or not finding.assessment or summary.trouble or summary.rise or summary.mute:
        return False
    return finding.verdict not in (Verdict.IMPROVING, Verdict.RISING) and not summary.prediction


def _show_waves(summaries: Sequence[Summary]) -> None:
    for one in waves_of(summaries, current=True):
        say()
        say(f"Wave in {one.place}: {one.title}", "yellow")
        say(one.text)
        for bug in one.reports[:_MOST_REPORTS]:
            say(f"- {bug.key} {one_line(bug.title, 110)} {web_link(bug.url)}")
        if rest := one.reports[_MOST_REPORTS:]:
            say(f"- and {len(rest):,} more")
    if earlier := waves_of(summaries, current=False):
        say()
        rows = [(one.title, one.place, day(one.found), one.size, keys_of(one)) for one in earlier]
        show_table(("Earlier wave", "Series", "Found", "Size", "Reports"), rows)


def show_comparisons(summaries: Sequence[Summary]) -> None:
    for summary in summaries:
        for table in comparison_tables(summary.finding.assessment):
            say()
            say(f"{summary.name}: {table.title}", "bold")
            say(table.caption)
            show_table(table.headers, table.rows)


def _headings(summary: Summary) -> tuple[str, ...]:
    assessment = summary.finding.assessment
    if not assessment or not assessment.forecast:
        return ()
    ahead = next_span(assessment.series, assessment.forecast.horizon)
    return last_period(assessment.series), "Usual now", f"Next {ahead} (90% range)"


def _row(summary: Summary) -> list[str | Text]:
    row: list[str | Text] = [summary.name, Text(f"{summary.mark} {summary.verdict}", _STYLES[summary.tone])]
    assessment = summary.finding.assessment
    if assessment and (forecast := assessment.forecast):
        series = assessment.series
        in_the_end = f" (about {series.adjusted[-1]:,.0f} in the end)" if series.visibly_adjusted[-1] else ""
        row += [
            f"{number(series.counts[-1])}{in_the_end}",
            "" if assessment.usual is None else usual_number(assessment.usual) + usual_basis(series),
            f"{forecast.median:,.0f} ({forecast.lower:,.0f} to {forecast.upper:,.0f})",
        ]
    return row


def show_results(
    findings: Sequence[Finding], config: Config, index: Path | None, comparisons: bool = False
) -> None:
    summaries = summarize(findings, config.timezone)
    show_summaries(summaries)
    if comparisons:
        show_comparisons(summaries)
    if index:
        say()
        say(f"Report: {index.absolute()}")
