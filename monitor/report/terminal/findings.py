"""Findings in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from rich.text import Text

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.report.terminal.console import say, show_table
from monitor.report.words.digest import digest
from monitor.report.words.outlook import forecast_span
from monitor.report.words.summary import Summary, comparison_tables, headline, summarize, waves_of
from monitor.report.words.trend import usual_adjustment
from monitor.report.words.units import last_period, usual_basis, usual_number
from monitor.report.words.waves import keys_of
from monitor.wording import day, number, one_line

_STYLES = {"bad": "bold red", "warn": "yellow", "good": "green", "plain": ""}


def show_summaries(summaries: Sequence[Summary]) -> None:
    """Give what needs attention, a table of every series and part, and the rest of what the mail says."""
    cards, rows = digest(summaries)
    say(headline(summaries), "bold")
    for card in cards:
        more = [f"- and {card.unlisted:,} more"] if card.unlisted else []
        _paragraph(card.title, card.tone, [*card.lines, *(f"- {bug.text}" for bug in card.bugs), *more])
    # Each kind of period has its own table, so that the headings can name it.
    tables: dict[tuple[str, ...], list[Summary]] = {}
    for summary in sorted(summaries, key=lambda one: not _headings(one)):
        tables.setdefault(_headings(summary) or next(iter(tables), ()), []).append(summary)
    for headings, members in tables.items():
        say()
        show_table(("Series", "Verdict", *headings), [_row(s) for s in summaries if s in members])
    for row in rows:
        logged = {one_line(warning) for warning in row.summary.finding.warnings}
        _paragraph(row.summary.name, "plain", [*row.lines, *(n for n in row.notes if n not in logged)])
    if earlier := waves_of(summaries, current=False):
        say()
        cells = [(one.label, one.title, one.place, day(one.found), one.size, keys_of(one)) for one in earlier]
        show_table(("Earlier", "Title", "Series", "Found", "Size", "Reports"), cells)


def _paragraph(title: str, tone: str, lines: Sequence[str]) -> None:
    say()
    say(title, _STYLES[tone] or "bold")
    for line in lines:
        say(line)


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
    last = last_period(assessment.series, summary.finding.is_behind)
    return (
        last,
        "Usual" if summary.finding.stopped else "Usual now",
        f"{forecast_span(summary.finding)} (90% range)",
    )


def _row(summary: Summary) -> list[str | Text]:
    row: list[str | Text] = [summary.name, Text(f"{summary.mark} {summary.verdict}", _STYLES[summary.tone])]
    assessment = summary.finding.assessment
    if assessment and (forecast := assessment.forecast):
        series = assessment.series
        mark = " (adjusted)" if usual_adjustment(assessment) else ""
        row += [
            number(series.counts[-1]),
            "" if assessment.usual is None else usual_number(assessment.usual) + usual_basis(series) + mark,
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
