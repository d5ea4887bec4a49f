"""Verdicts and tables for the terminal. All text is passed as Text, so none is read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.report.summary import Summary, comparison_tables, headline, span, usual_basis
from monitor.wording import number, one_line

_STYLES = {"bad": "bold red", "warn": "yellow", "good": "green", "plain": ""}


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(one_line(text), style), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(one_line(cell)) for cell in row))
    # A pipe has no width, and rows are easier to search unwrapped.
    Console(width=None if Console().is_terminal else 400).print(table)


def show_summaries(summaries: Sequence[Summary]) -> None:
    say(headline(summaries), "bold")
    say()
    show_table(("Series", "Verdict", "Latest", "Usual", "Forecast (90% range)"), map(_row, summaries))
    for summary in summaries:
        if sentences := " ".join(filter(None, (summary.trouble, summary.rise, summary.target))):
            say()
            say(f"{summary.name}: {sentences}")


def show_comparisons(summaries: Sequence[Summary]) -> None:
    for summary in summaries:
        for table in comparison_tables(summary.finding.assessment):
            say()
            say(f"{summary.name}: {table.title}", "bold")
            say(table.caption)
            show_table(table.headers, table.rows)


def _row(summary: Summary) -> list[str | Text]:
    row: list[str | Text] = [summary.name, Text(f"{summary.mark} {summary.verdict}", _STYLES[summary.tone])]
    assessment = summary.finding.assessment
    if assessment and (forecast := assessment.forecast):
        series = assessment.series
        in_the_end = f" (about {series.adjusted[-1]:,.0f} in the end)" if series.visibly_adjusted[-1] else ""
        row += [
            f"{number(series.counts[-1])} in {span(series, 1)}{in_the_end}",
            "" if assessment.usual is None else number(round(assessment.usual, 1)) + usual_basis(series),
            f"{forecast.median:,.0f} ({forecast.lower:,.0f} to {forecast.upper:,.0f}) "
            f"in {span(series, forecast.horizon)}",
        ]
    return row
