"""The daemon's health, as text and JSON."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.findings.health import Health
from monitor.report.data.encoding import to_json
from monitor.report.terminal.console import say, show_table
from monitor.report.words.context import mute_words
from monitor.store.mutes import Mute
from monitor.wording import day, plural


def show_health(health: Health, zone: ZoneInfo) -> None:
    def local(moment: datetime | None) -> str:
        return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}" if moment else "never"

    say("Unhealthy" if health.problems else "Healthy", "bold red" if health.problems else "bold green")
    for problem in health.problems:
        say(f"- {problem}")
    say()
    rows = [(state.name, local(state.pulled_at), f"{stored:,}") for state, stored in health.sources]
    show_table(("Source", "Last good pull", "Issues"), rows)
    for state, _ in health.sources:
        if state.stopped:
            say(f"{state.name}: Its data end on {day(state.stopped.astimezone(zone))}.")
    for name, stored in health.unused_sources.items():
        say(f"{name} is no longer in the config, and has {plural(stored, 'stored issue')}.")
    if health.unused_sources:
        say("To drop a source's data, see “The database” in docs/daemon.md.")
    say()
    say(f"Open alerts: {len(health.alerts) or 'none'}")
    for alert in health.alerts:
        say(f"- {alert.series}: {'regression' if alert.confirmed else 'possible rise'} since {alert.onset}")
    for mute in health.mutes:
        show_mute(mute)
    say(f"Outbox: {plural(health.waiting, 'message')} waiting, {health.sent:,} sent")
    for delivery, subject in health.given_up:
        say(f"- Given up for {delivery.recipient}: {subject}: {delivery.error}")
    if health.daemon_running:
        say(f"Next refresh: {local(health.next_refresh)}")
        say(f"Next report: {local(health.next_report)}")
    else:
        say("Next runs: none, because no daemon is running")


def show_mute(mute: Mute) -> None:
    say(f"{mute.series}: {mute_words(mute)}")


def show_unmuted(series: str, was_muted: bool, remaining: Sequence[Mute]) -> None:
    say(f"{series}: The mute is lifted." if was_muted else f"{series} was not muted.")
    for mute in remaining:
        show_mute(mute)


def health_json(health: Health) -> str:
    return to_json(
        healthy=not health.problems,
        problems=health.problems,
        daemon_running=health.daemon_running,
        sources=[
            {"name": state.name, "last_good_pull": state.pulled_at, "issues": stored, "error": state.problem}
            for state, stored in health.sources
        ],
        unused_sources=[{"name": name, "issues": stored} for name, stored in health.unused_sources.items()],
        alerts=[
            {"series": a.series, "onset": a.onset, "confirmed": a.confirmed, "raised_at": a.raised_at}
            for a in health.alerts
        ],
        mutes=[{"series": m.series, "until": m.until and str(m.until), "note": m.note} for m in health.mutes],
        outbox=[
            {
                "channel": d.channel,
                "recipient": d.recipient,
                "state": d.state,
                "attempts": d.attempts,
                "error": d.error,
            }
            for d in health.undelivered
        ],
        given_up=[
            {"recipient": d.recipient, "subject": subject, "tried_at": d.tried_at, "error": d.error}
            for d, subject in health.given_up
        ],
        next_refresh=health.next_refresh,
        next_report=health.next_report,
    )
