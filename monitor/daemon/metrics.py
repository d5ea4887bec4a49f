"""The findings and the daemon's health, in Prometheus's format."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import inf, isfinite

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from connectors.vocabulary import SEVERITIES
from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.findings.health import Health

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_HELP = {
    "verdict": "1 for the series' present verdict.",
    "latest_count": "Bugs in the last complete period.",
    "laplace_factor": "The Laplace factor of the whole series. Above 0 is a rising rate.",
    "forecast": "The median forecast of bugs over the horizon.",
    "forecast_lower": "The lower end of the forecast's 90% range.",
    "forecast_upper": "The upper end of the forecast's 90% range.",
    "forecast_periods": "The periods that the forecast covers.",
    "open_bugs": "The series' open bugs of one severity.",
    "muted": "1 while the series' alerts are muted.",
    "last_good_pull_age_seconds": "Time since the source's last good pull; +Inf if it has had none.",
    "source_failing": "1 while the source's pulls fail.",
    "waiting_messages": "Messages in the outbox that someone who follows the source has yet to get.",
    "healthy": "1 while `relmon status` finds no problem, except with other sources.",
}
Sample = tuple[str, dict[str, str], float]  # a name from _HELP, its labels and its value


class Metrics:
    """The series' figures are those of this daemon's last cycle. The rest is as of each request."""

    def __init__(self) -> None:
        self._of_series: list[Sample] = []

    def record(self, findings: Sequence[Finding]) -> None:
        self._of_series = [sample for finding in findings for sample in _of_series(finding)]

    def text(self, config: Config, health: Health, now: datetime) -> bytes:
        registry, gauges = CollectorRegistry(), dict[str, Gauge]()
        for name, labels, value in (*self._of_series, *_of_sources(config, health, now)):
            if name not in gauges:
                gauges[name] = Gauge(f"relmon_{name}", _HELP[name], list(labels), registry=registry)
            gauges[name].labels(**labels).set(value)
        return generate_latest(registry)


def _of_series(finding: Finding) -> Iterator[Sample]:
    """A figure that does not exist is left out, since 0 would read as good news."""
    labels = {"series": finding.name, "source": finding.source.name}
    yield "verdict", labels | {"verdict": finding.verdict.value}, 1
    yield "muted", labels, finding.mute is not None
    if finding.backlog:
        # Every level is given, so that the last blocker's closing shows as 0.
        for severity, count in (dict.fromkeys(SEVERITIES, 0) | finding.backlog.open_by_severity).items():
            yield "open_bugs", labels | {"severity": severity}, count
    if not (assessment := finding.assessment):
        return
    if len(counts := assessment.series.counts):
        yield "latest_count", labels, counts[-1]
    if len(laplace := assessment.trend.laplace) and isfinite(laplace[-1]):
        yield "laplace_factor", labels, laplace[-1]
    if forecast := assessment.forecast:
        yield "forecast", labels, forecast.median
        yield "forecast_lower", labels, forecast.lower
        yield "forecast_upper", labels, forecast.upper
        yield "forecast_periods", labels, forecast.horizon


def _of_sources(config: Config, health: Health, now: datetime) -> Iterator[Sample]:
    pending = [delivery for delivery in health.undelivered if delivery.state == "pending"]
    for state, _ in health.sources:
        labels, followers = {"source": state.name}, config.followers_of_source(state.name)
        age = max(0.0, (now - state.pulled_at).total_seconds()) if state.pulled_at else inf
        yield "last_good_pull_age_seconds", labels, age
        yield "source_failing", labels, state.problem is not None
        waiting = {d.message for d in pending if (d.channel, d.recipient) in followers}
        yield "waiting_messages", labels, len(waiting)
        yield "healthy", labels, not health.own_problems and state.name not in health.source_problems
