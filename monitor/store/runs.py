"""Which reports have been queued, and how the last cycles went."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime

from sqlalchemy import Connection, delete, insert, select

from monitor.store.database import upsert
from monitor.store.schema import last_cycles, reports

Verdicts = Mapping[str, tuple[str, int | None]]  # each series' verdict and total count


@dataclass(frozen=True)
class Cycle:
    runner: str  # daemon, once or refresh
    began_at: datetime
    problems: Sequence[str] = ()  # other than those of sources and deliveries, which have their own records
    finished_at: datetime | None = None  # of the runner's last cycle that ran to its end
    failing_since: datetime | None = None  # of the cycles after that one


def save_cycle(connection: Connection, cycle: Cycle) -> None:
    """A finished cycle supersedes those of other runners. The daemon's stays, as it sets its schedule."""
    if not cycle.failing_since:
        connection.execute(delete(last_cycles).where(last_cycles.c.runner != "daemon"))
    connection.execute(upsert(connection, last_cycles), asdict(cycle))


def latest_cycles(connection: Connection) -> dict[str, Cycle]:
    """Gives each runner's last cycle. The daemon's comes last, since any other is newer."""
    query = select(last_cycles).order_by(last_cycles.c.runner == "daemon")
    return {row["runner"]: Cycle(**row) for row in connection.execute(query).mappings()}


def last_finished(cycles: Mapping[str, Cycle]) -> datetime | None:
    return next((cycle.finished_at for cycle in cycles.values() if cycle.finished_at), None)


def record_report(connection: Connection, slot: date | None, now: datetime, verdicts: Verdicts) -> None:
    connection.execute(
        insert(reports), {"slot": slot and slot.isoformat(), "created_at": now, "verdicts": verdicts}
    )


def reported_slots(connection: Connection) -> set[date]:
    return set(
        map(date.fromisoformat, connection.scalars(select(reports.c.slot).where(reports.c.slot.is_not(None))))
    )


def last_report_time(connection: Connection) -> datetime | None:
    return connection.scalars(select(reports.c.created_at).order_by(reports.c.id.desc()).limit(1)).first()


def last_verdicts(connection: Connection) -> Verdicts:
    verdicts = connection.scalar(select(reports.c.verdicts).order_by(reports.c.id.desc()).limit(1))
    return {name: (verdict, total) for name, (verdict, total) in (verdicts or {}).items()}
