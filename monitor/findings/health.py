"""Whether relmon is doing its job, judged from the database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from monitor.config.sections import Config
from monitor.store.alerts import Alert, load_alerts
from monitor.store.bugs import count_bugs
from monitor.store.database import Store
from monitor.store.mutes import Mute, family_of, load_mutes
from monitor.store.outbox import Delivery, all_deliveries, load_message
from monitor.store.runs import latest_cycles
from monitor.store.sources import SourceState, load_state

# On top of two missed refreshes, before a source counts as overdue.
_GRACE = timedelta(minutes=15)
_LATELY = timedelta(days=30)
_MOST_GIVEN_UP = 20


@dataclass(frozen=True)
class Health:
    daemon_running: bool
    sources: list[tuple[SourceState, int]]  # with the number of stored issues
    alerts: list[Alert]
    mutes: list[Mute]
    undelivered: list[Delivery]
    given_up: list[tuple[Delivery, str]]  # lately, each with its subject
    sent: int
    next_refresh: datetime | None  # None when no daemon is running
    next_report: datetime | None
    source_problems: dict[str, str]  # by the source's name
    own_problems: list[str]  # of relmon as a whole

    @property
    def problems(self) -> list[str]:
        return [
            *(f"Source {name}: {text}" for name, text in self.source_problems.items()),
            *self.own_problems,
        ]

    @property
    def waiting(self) -> int:
        """The messages that some recipient has yet to get."""
        return len({delivery.message for delivery in self.undelivered if delivery.state == "pending"})


def check_health(store: Store, config: Config, now: datetime) -> Health:
    with store.transaction() as connection:
        sources = [(load_state(connection, name), count_bugs(connection, name)) for name in config.sources]
        alerts, deliveries, cycles = (
            load_alerts(connection, config.series),
            all_deliveries(connection),
            latest_cycles(connection),
        )
        mutes = load_mutes(connection, now.astimezone(config.timezone).date())
        lost = [d for d in deliveries if d.state == "refused" and d.tried_at and now - d.tried_at < _LATELY]
        given_up = [(d, load_message(connection, d.message).subject) for d in lost[-_MOST_GIVEN_UP:]]
    running = store.lock("daemon").is_held()

    problems: list[str] = []
    if cycles:
        problems += cycles[0].problems
        if cycles[0].runner == "daemon" and not running:
            problems.append("The daemon is not running.")
    undelivered = outstanding(deliveries, config)
    problems += sorted({f"Not delivered to {d.recipient}: {d.error}" for d in undelivered if d.error})

    last_run = next((cycle.began_at for cycle in cycles if cycle.runner == "daemon"), None)
    return Health(
        daemon_running=running,
        sources=sources,
        alerts=alerts,
        mutes=[mute for mute in mutes.values() if family_of(mute.series, config.series)],
        undelivered=undelivered,
        given_up=given_up,
        sent=len({d.message for d in deliveries if d.state == "sent"}),
        next_refresh=max(now, last_run + config.schedule.refresh if last_run else now) if running else None,
        next_report=config.schedule.report.next(now, config.timezone) if running else None,
        source_problems={s.name: text for s, _ in sources if (text := _source_problem(s, config, now))},
        own_problems=problems,
    )


def outstanding(deliveries: Sequence[Delivery], config: Config) -> list[Delivery]:
    """What waits, and what a present recipient was refused in the last round that reached it."""
    last_tried: dict[tuple[str, str], datetime | None] = {}
    for d in sorted((d for d in deliveries if d.tried_at), key=lambda d: d.tried_at or datetime.min):
        last_tried[d.channel, d.recipient] = d.tried_at
    refused = [
        d
        for d in deliveries
        if d.state == "refused"
        and d.tried_at == last_tried.get((d.channel, d.recipient))
        and d.recipient in (*config.addresses, *config.chat)
    ]
    return [d for d in deliveries if d.state == "pending"] + refused


def _source_problem(state: SourceState, config: Config, now: datetime) -> str | None:
    if state.problem:
        return state.problem
    if not state.pulled_at:
        return (
            "Its first pull has not finished."
            if state.cursor
            else "It has not been pulled. Run `relmon refresh`."
        )
    if now - state.pulled_at > 2 * config.schedule.refresh + _GRACE:
        return "Its last good pull is overdue."
    if failing := [one for one in (state.projects or {}).values() if one["standing"] == "failing"]:
        others = f" and {len(failing) - 1:,} more" if failing[1:] else ""
        return f"{failing[0]['name']}{others} could not be read. {failing[0]['problem']}"
    return None
