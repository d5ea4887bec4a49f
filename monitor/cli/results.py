"""Prints the result of `analyze`, `refresh` and `demo`."""

from collections.abc import Sequence
from pathlib import Path

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.report.data import findings_json
from monitor.report.summary import summarize
from monitor.report.terminal import say, show_comparisons, show_summaries


def show_results(
    findings: Sequence[Finding],
    config: Config,
    index: Path | None,
    as_json: bool = False,
    comparisons: bool = False,
) -> None:
    if as_json:
        print(findings_json(findings))
        return
    summaries = summarize(findings, config.timezone)
    show_summaries(summaries)
    if comparisons:
        show_comparisons(summaries)
    if index:
        say()
        say(f"Report: {index.absolute()}")
