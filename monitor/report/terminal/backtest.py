"""Backtests, as text and JSON."""

from collections.abc import Mapping, Sequence
from zoneinfo import ZoneInfo

from monitor.findings import Finding
from monitor.findings.questions.backtest import Backtest
from monitor.report.data.encoding import to_json
from monitor.report.data.findings import wave_json
from monitor.report.terminal.console import say, show_table
from monitor.report.words.units import span
from monitor.report.words.waves import keys_of, wave_summary
from monitor.series.stretch import size_of
from monitor.stats.study.backtest import ModelScore
from monitor.wording import number, plural

_HELD = {True: "yes", False: "no", None: "too early to tell"}


def show_backtests(results: Mapping[str, Backtest], findings: Sequence[Finding], zone: ZoneInfo) -> None:
    wholes = {finding.name: finding for finding in findings if finding.part is None}
    for name, result in results.items():
        series = result.series
        noun = series.noun if series.intervals is None else "failure"
        say(
            f"{name}: {plural(len(result.alerts), 'alert')} in {plural(size_of(series), noun)}",
            "bold",
        )
        if result.alerts:
            rows = [
                (
                    series.label(a.onset),
                    series.label(a.raised),
                    series.label(a.ended) if a.ended else "in force",
                    _HELD[a.held],
                )
                for a in result.alerts
            ]
            show_table(("Rise began", f"Alert after {noun}", "Ended", "Held"), rows)
        say()
        if name in wholes and wholes[name].waves:
            _show_waves(wholes[name], zone)
        if result.scores:
            say(f"Forecasts of the next {span(series, result.horizon)}")
            _show_scores("Model", result.scores)
        else:
            say("The history is too short to test a forecast.")
        if result.backlog:
            say()
            say(f"Forecasts of the backlog after {span(series, result.horizon)}")
            _show_scores("Bugs", result.backlog)
        say()
    if any(result.alerts for result in results.values()):
        say("An alert held if the next 8 weeks ran 25% above the earlier level.")
    if any(result.scores for result in results.values()):
        say("Headline is the report's forecast. Naive repeats the latest periods; under 1.00 beats it.")
    if any(result.backlog for result in results.values()):
        say("Open counts new bugs too, and left only those that were open already. Naive is no change.")
    say("Each date is replayed with the bugs that were open then. Types and labels are as they are today.")


def _show_scores(heading: str, scores: Sequence[ModelScore]) -> None:
    rows = [
        (
            s.name,
            str(s.forecasts),
            number(s.error),
            "" if s.relative_error is None else f"{s.relative_error:.2f}",
            f"{s.coverage:.0%}",
        )
        for s in scores
    ]
    show_table((heading, "Forecasts", "Mean error", "Against naive", "In 90% range"), rows)


def _show_waves(finding: Finding, zone: ZoneInfo) -> None:
    waves = [wave_summary(wave, finding, zone) for wave in finding.waves]
    related = sum(not wave.is_one_problem for wave in finding.waves)
    say(
        plural(len(waves) - related, "wave")
        + f", and {plural(related, 'group')} of related reports" * bool(related)
    )
    rows = [(one.found.isoformat(), one.label, one.title, one.size, keys_of(one)) for one in waves]
    show_table(("Found", "Kind", "Title", "Size in the end", "Reports"), rows)
    say()


def backtests_json(results: Mapping[str, Backtest], findings: Sequence[Finding]) -> str:
    waves = {finding.name: [wave_json(wave, finding) for wave in finding.waves] for finding in findings}
    return to_json(
        series=[
            {
                "name": name,
                "period_starts": result.series.period_starts,
                "horizon": result.horizon,
                "alerts": result.alerts,
                "waves": waves[name],
                "models": result.scores,
                "backlog": result.backlog,
            }
            for name, result in results.items()
        ]
    )
