"""Whether relmon is doing its job, judged from the database."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256

from sqlalchemy import select

from connectors.exports import FileSettings
from monitor.config.scope import scope_of
from monitor.config.sections import Config
from monitor.errors import Failure
from monitor.store import schema
from monitor.store.alerts import Alert, load_alerts
from monitor.store.bugs import count_bugs
from monitor.store.database import Store
from monitor.store.mutes import Mute, family_of, load_mutes
from monitor.store.outbox import Delivery, all_deliveries, load_message
from monitor.store.runs import Cycle, last_finished, latest_cycles
from monitor.store.sources import SourceState, load_state
from monitor.wording import one_line

# On top of two missed refreshes, before a pull or a cycle counts as overdue.
_GRACE = timedelta(minutes=15)
_LATELY = timedelta(days=30)
_MOST_GIVEN_UP = 20


@dataclass(frozen=True)
class Health:
    daemon_running: bool
    sources: list[tuple[SourceState, int]]  # with the number of stored issues
    unused_sources: dict[str, int]  # those that have left the config, with the same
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
        others = connection.scalars(select(schema.sources.c.name).order_by("name")).all()
        unused = {name: count_bugs(connection, name) for name in others if name not in config.sources}
        alerts = load_alerts(connection, config.series)
        deliveries, cycles = all_deliveries(connection), latest_cycles(connection)
        mutes = load_mutes(connection, now.astimezone(config.timezone).date())
        lost = [d for d in deliveries if d.state == "refused" and d.tried_at and now - d.tried_at < _LATELY]
        given_up = [(d, load_message(connection, d.message).subject) for d in lost[-_MOST_GIVEN_UP:]]
    running = store.lock("daemon").is_held()

    source_problems = {s.name: text for s, _ in sources if (text := _source_problem(s, config, now))}
    problems = _cycle_problems(cycles, running)
    # A cycle that is killed, hangs or cannot write records nothing, so only a recent success is health.
    finished = cycles["daemon"].finished_at if running and "daemon" in cycles else last_finished(cycles)
    if not problems and len(source_problems) < len(sources) and _is_overdue(finished, config, now):
        problems.append(
            f"No cycle has run to its end {'lately' if finished else 'yet'}, so no alert can come."
        )
    undelivered = outstanding(deliveries, config)
    problems += sorted({f"Not delivered to {d.recipient}: {d.error}" for d in undelivered if d.error})

    due = cycles["daemon"].began_at + config.schedule.refresh if "daemon" in cycles else now
    return Health(
        daemon_running=running,
        sources=sources,
        unused_sources=unused,
        alerts=[alert for alert in alerts if alert.counted in (None, counted_by(config, alert.family))],
        mutes=[mute for mute in mutes.values() if family_of(mute.series, config.series)],
        undelivered=undelivered,
        given_up=given_up,
        sent=len({d.message for d in deliveries if d.state == "sent"}),
        next_refresh=max(now, due) if running else None,
        next_report=config.schedule.report.next(now, config.timezone) if running else None,
        source_problems=source_problems,
        own_problems=problems,
    )


def cycle_failure(error: Exception, config: Config) -> str:
    cause = error if isinstance(error, Failure) else f"Unexpected {type(error).__name__}: {error}"
    return one_line(config.redact(f"The last cycle failed. {cause}"))


def counted_by(config: Config, series: str) -> str:
    """Gives a digest of the settings that choose a series' bugs. Its alerts hold only for those."""
    settings = config.series[series]
    source = config.sources[settings.source]
    # A job may check its files out in another folder each time.
    scope = (
        sorted(path.name for path in source.path) if isinstance(source, FileSettings) else scope_of(source)
    )
    filters = {field: sorted(map(str.casefold, patterns)) for field, patterns in settings.filter.items()}
    return sha256(json.dumps([scope, filters], sort_keys=True).encode()).hexdigest()[:16]


def outstanding(deliveries: Sequence[Delivery], config: Config) -> list[Delivery]:
    """Lists what waits, and what a present recipient was refused in the last round that reached it."""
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
    if _is_overdue(state.pulled_at, config, now):
        return "Its last good pull is overdue."
    if failing := [one for one in (state.projects or {}).values() if one["standing"] == "failing"]:
        others = f" and {len(failing) - 1:,} more" if failing[1:] else ""
        return f"{failing[0]['name']}{others} could not be read. {failing[0]['problem']}"
    return None


def _cycle_problems(cycles: Mapping[str, Cycle], is_daemon_running: bool) -> list[str]:
    """A refresh by hand does not speak for a running daemon."""
    is_daemons = list(cycles) == ["daemon"]
    latest = [one for one in cycles.values() if one.runner != "daemon" or is_daemon_running or is_daemons]
    problems = list(dict.fromkeys(problem for cycle in latest for problem in cycle.problems))
    return [*problems, "The daemon is not running."] if is_daemons and not is_daemon_running else problems


def _is_overdue(last: datetime | None, config: Config, now: datetime) -> bool:
    return not last or abs(now - last) > 2 * config.schedule.refresh + _GRACE
