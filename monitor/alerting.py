"""Decides what is news: regressions that began or ended, and sources that broke or recovered."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import Connection

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.stats.trend import Regression
from monitor.store.alerts import Alert, open_alerts, save_alert
from monitor.store.sources import SourceState, save_state

# A source counts as broken after this many failed pulls in a row, or after failing for this long.
BROKEN_AFTER_PULLS = 3
BROKEN_AFTER = timedelta(hours=6)


def track_regressions(
    connection: Connection, config: Config, findings: Sequence[Finding], now: datetime
) -> tuple[list[Finding], list[Alert]]:
    """Records the alerts, and returns the regressions to announce and the announced ones that ended."""
    known = {alert.series: alert for alert in open_alerts(connection)}
    by_name = {finding.name: finding for finding in findings}
    in_force = {f.name: regression for f in findings if (regression := _alerting(f, config))}
    announced = [by_name[name] for name, alert in known.items() if alert.announced and name in in_force]

    began = []
    for name, regression in in_force.items():
        finding, alert = by_name[name], known.get(name)
        assert finding.assessment
        onset = finding.assessment.series.label(regression.period)
        is_news = not alert or (regression.confirmed and not alert.confirmed)
        alert = alert or Alert(name, finding.family, onset, regression.confirmed, False, "", now)
        if is_news:
            peers = [other for other in announced if known[other.name].confirmed >= regression.confirmed]
            announce = not any(share_a_cause(finding, other) for other in peers)
            alert = replace(
                alert, onset=onset, confirmed=regression.confirmed, announced=announce or alert.announced
            )
            began += [finding] * announce
        save_alert(connection, replace(alert, last_period=_last_period(finding)))

    ended = []
    for alert in known.values():
        if alert.series not in in_force and _is_over(alert, by_name):
            save_alert(connection, replace(alert, ended_at=now))
            ended += [alert] * (alert.announced and alert.family in config.series)
    return began, ended


def share_a_cause(one: Finding, other: Finding) -> bool:
    """Is one a part of the other, and named as the place where the whole's rise is?"""
    whole, part = (one, other) if one.part is None else (other, one)
    if one.family != other.family or whole.part is not None or not whole.explanation:
        return False
    return any((s.field, s.value) == (whole.settings.split_by, part.part) for s in whole.explanation.shares)


def track_sources(connection: Connection, states: Sequence[SourceState], now: datetime) -> list[SourceState]:
    """Returns the sources that have just come to count as broken, or have just recovered."""
    changed = []
    for state in states:
        if (not state.problem) if state.notified else _is_broken(state, now):
            save_state(connection, replace(state, notified=not state.notified))
            changed.append(state)
    return changed


def _is_broken(state: SourceState, now: datetime) -> bool:
    lasting = state.failing_since is not None and now - state.failing_since >= BROKEN_AFTER
    return lasting or state.failures >= BROKEN_AFTER_PULLS or state.rejected or state.refused_removals > 0


def _alerting(finding: Finding, config: Config) -> Regression | None:
    regression = finding.assessment.trend.regression if finding.assessment else None
    return regression if regression and (regression.confirmed or config.alerts.level == "watch") else None


def _last_period(finding: Finding) -> str:
    assert finding.assessment
    series = finding.assessment.series
    return series.label(len(finding.assessment.trend.laplace))


def _is_over(alert: Alert, findings: dict[str, Finding]) -> bool:
    finding = findings.get(alert.series) or findings.get(alert.family)
    if not finding:
        return True
    # Triage shifts the counts from hour to hour. Waiting for a new period keeps an alert from flapping.
    return finding.assessment is not None and _last_period(finding) != alert.last_period
