"""Backtests, as text and JSON."""

from collections.abc import Mapping

from monitor.findings.backtest import Backtest
from monitor.report.data.encoding import to_json
from monitor.report.terminal.console import say, show_table
from monitor.report.words.summary import span
from monitor.wording import number, plural

_HELD = {True: "yes", False: "no", None: "too early to tell"}


def show_backtests(results: Mapping[str, Backtest]) -> None:
    for name, result in results.items():
        series = result.series
        say(
            f"{name}: {plural(len(result.alerts), 'alert')} in {plural(len(series.counts), series.noun)}",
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
            show_table(("Rise began", f"Alert after {series.noun}", "Ended", "Held"), rows)
        say()
        if result.scores:
            say(f"Forecasts of the next {span(series, result.horizon)}")
            show_table(
                ("Model", "Forecasts", "Mean error", "Against naive", "In 90% range"),
                [
                    (
                        s.name,
                        str(s.forecasts),
                        number(s.error),
                        "" if s.relative_error is None else f"{s.relative_error:.2f}",
                        f"{s.coverage:.0%}",
                    )
                    for s in result.scores
                ],
            )
        else:
            say("The history is too short to test a forecast.")
        say()
    if any(result.alerts for result in results.values()):
        say("An alert held if the next 8 weeks ran 25% above the earlier level.")
    if any(result.scores for result in results.values()):
        say("Headline is the report's forecast. Naive repeats the latest periods; under 1.00 beats it.")
    say("Counts are as known today, with later triage included.")


def backtests_json(results: Mapping[str, Backtest]) -> str:
    return to_json(
        series=[
            {
                "name": name,
                "period_starts": result.series.period_starts,
                "horizon": result.horizon,
                "alerts": result.alerts,
                "models": result.scores,
            }
            for name, result in results.items()
        ]
    )
