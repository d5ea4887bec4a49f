"""Runs the pipeline on a schedule.

APScheduler only ticks, on a UTC interval. What is due is read from the database at each tick, so
that restarts, downtime and clock changes neither skip nor repeat anything.
"""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy import Connection

from connectors.clock import Stopping
from monitor.daemon.failures import PATIENCE, Failures
from monitor.delivery.outbox import deliver
from monitor.errors import Failure
from monitor.findings import Finding
from monitor.findings.health import cycle_failure
from monitor.pipeline import Pipeline
from monitor.pipeline.clock_check import ClockError
from monitor.pipeline.cycle import CycleResult
from monitor.pipeline.pull import PullOptions
from monitor.report.words.summary import headline, summarize
from monitor.store.alerts import save_unrecorded
from monitor.store.mutes import Mute, load_mutes
from monitor.store.reporters import reporter_hash
from monitor.store.runs import Cycle, last_report_time, latest_cycles, record_report, reported_slots
from monitor.store.sources import SourceState, load_state
from monitor.wording import one_line

log = logging.getLogger(__name__)

TICK = timedelta(seconds=5)
SHORTEST_PAUSE = timedelta(minutes=1)  # after a failure. It doubles up to the time between refreshes


class Daemon:
    def __init__(
        self, pipeline: Pipeline, on_findings: Callable[[Sequence[Finding]], None] | None = None
    ) -> None:
        self.on_findings = on_findings
        self.pipeline, self.config, self.clock = pipeline, pipeline.config, pipeline.clock
        self.leadership = pipeline.store.lock("daemon")
        self.failures = Failures(self.config)
        self.runner = "daemon"
        self.started = self.clock.now()
        self.leading: bool | None = None
        self.has_pulled = False
        self.last_cycle: Cycle | None = None  # as the database had it
        self.database_id: str | None = None
        self.result: CycleResult | None = None
        self.failure: str | None = None  # of the last try
        self.failed_at, self.pause = self.started, timedelta()
        self.slot_tried: date | None = None
        self.mutes: dict[str, Mute] = {}  # as they were at the last cycle
        self.headline = ""

    def run(self) -> None:
        """Returns once the clock's `stop` is set and the work in hand is finished."""
        scheduler = start_ticking(self.tick, min(TICK, self.config.schedule.refresh / 2))
        try:
            while not self.clock.stop.wait(TICK.total_seconds()):
                wake_after_clock_step(scheduler)
        finally:
            scheduler.shutdown(wait=True)
            self.leadership.release()

    def run_once(self) -> bool:
        """Makes one pass, unless a daemon is running. Says whether it went well."""
        self.runner = "once"
        try:
            self.tick()
        finally:
            self.leadership.release()
        return self.result.ok if self.result else self.leading is False

    def tick(self) -> None:
        if abs(self.clock.now() - self.failed_at) < self.pause:
            return
        try:
            self.pipeline.store.let_go()
            self.pipeline.store.migrate()  # of a database that has been deleted or replaced
            if self._lead():
                with self.pipeline.exclusive():
                    self._do_what_is_due()
            self.failure, self.pause = None, timedelta()
        except Stopping:
            log.info("Stopped. An unfinished pull goes on from here at the next start.")
        except Exception as error:
            self._fail(error)
        finally:
            self.pipeline.store.let_go()

    def _fail(self, error: Exception) -> None:
        self.failure, self.failed_at = cycle_failure(error, self.config), self.clock.now()
        self.pause = max(SHORTEST_PAUSE, min(2 * self.pause, self.config.schedule.refresh))
        log.error("%s", self.failure, exc_info=not isinstance(error, Failure))
        if self.leading is not False:
            # A job's next try may be a day away.
            is_urgent = self.runner == "once" and not isinstance(error, ClockError)
            self.failures.add(self.failure, self.failed_at, patience=1 if is_urgent else PATIENCE)

    def _lead(self) -> bool:
        leading = self.leadership.take()
        if leading != self.leading:
            log.info("Running." if leading else "Another daemon is running on this database. Standing by.")
        self.leading = leading
        return leading

    def _do_what_is_due(self) -> None:
        now, store = self.clock.now(), self.pipeline.store
        with store.transaction() as connection:
            cycles = latest_cycles(connection)
            states = [load_state(connection, name) for name in self.config.sources]
            is_empty = not cycles and not any(state.scope for state in states)
            is_lost = self._is_lost(connection, cycles.get(self.runner), is_empty)
            if is_lost:
                self._start_after_loss(connection)
            elif is_empty and self.runner == "once":
                log.warning("The database is new. If this job has run before, it has lost the last one.")
                save_unrecorded(connection, dict.fromkeys(["", *self.config.series], "new"))
            slot = self._slot_due(now, self._slots_done(connection))
            mutes = load_mutes(connection, self.pipeline.today)
        last = self.last_cycle = cycles.get(self.runner)
        # abs(), so that a clock set back does not put the next refresh far in the future.
        is_due = not self.result or not last or abs(now - last.began_at) >= self.config.schedule.refresh
        # A report that could not be written waits for the next refresh, not the next tick.
        if not (
            is_due or is_lost or self.failure or mutes != self.mutes or slot not in (None, self.slot_tried)
        ):
            deliver(store, self.config, self.clock)
            return
        # Only a restart can have brought new credentials. A job restarts each time, and must lock no account.
        is_risky = self.runner == "once" and any(map(_is_risky_to_try, states))
        options = PullOptions(insist=not self.has_pulled and not is_risky)
        self.has_pulled = True
        self.result = self.pipeline.cycle(
            self.runner,
            options,
            send_news=True,
            send_report=slot is not None,
            slot=slot if self.config.tells_anyone else None,
            on_findings=self.on_findings,
        )
        self.slot_tried, self.mutes = slot, mutes
        with store.transaction() as connection:
            self.last_cycle = latest_cycles(connection).get(self.runner)
        if self.result.problems:
            self.failures.add(one_line(" ".join(self.result.problems)), now)
        else:
            self.failures.clear(now)
        self._log_headline(self.result)

    def _is_lost(self, connection: Connection, stored: Cycle | None, is_empty: bool) -> bool:
        """Is the database another one, an older copy, or empty although there are pages from before?"""
        # The key behind the hash is random, and made with the database.
        known_id, self.database_id = self.database_id, reporter_hash(connection)("relmon")
        if known_id is None:
            return is_empty and (self.config.output / "index.html").exists()
        written, found = (cycle and cycle.finished_at for cycle in (self.last_cycle, stored))
        return known_id != self.database_id or bool(written and (not found or found < written))

    def _start_after_loss(self, connection: Connection) -> None:
        log.error("The database was deleted or replaced. Alerts that may be old will not be sent again.")
        save_unrecorded(connection, dict.fromkeys(["", *self.config.series], "lost"))
        now, archive = self.clock.now(), self.config.output.glob("archive/????-??-??.html")
        slot = self.config.schedule.report.last(now, self.config.timezone).date()
        if any(page.stem >= str(slot) for page in archive) and slot not in reported_slots(connection):
            record_report(connection, slot, now, {})
        self.pipeline.kept.clear()
        self.leadership.release()  # its file may have gone too
        self.leadership.take()

    def _log_headline(self, outcome: CycleResult) -> None:
        """Logs it only when it changes, so that the log shows the first result and stays short."""
        latest = headline(summarize(outcome.findings, self.config.timezone))
        if latest != self.headline:
            log.info("%s.%s", latest, f" Report: {outcome.index}" if outcome.index else "")
        self.headline = latest

    def _slots_done(self, connection: Connection) -> set[date]:
        """A report that went to nobody names no slot, so it is due again once there is someone to tell."""
        slots = reported_slots(connection)
        if not self.config.tells_anyone and (written := last_report_time(connection)):
            slots.add(self.config.schedule.report.last(written, self.config.timezone).date())
        return slots

    def _slot_due(self, now: datetime, reported: set[date]) -> date | None:
        """Only the latest slot is ever due, which makes one catch-up however many were missed."""
        schedule, zone = self.config.schedule.report, self.config.timezone
        slot = schedule.last(now, zone)
        # The very first report goes out at once, unless the regular one is only hours away.
        first_is_near = (
            not reported and slot < self.started and schedule.next(now, zone) - now < timedelta(days=1)
        )
        # A report from later in the slot's week means that the report day has been changed.
        is_covered = any(0 <= (day - slot.date()).days < 7 for day in reported)
        return None if is_covered or first_is_near else slot.date()


def _is_risky_to_try(state: SourceState) -> bool:
    """Was a password rejected, or this machine blocked?"""
    return state.paused_until is None if state.rejected else state.paused_until is not None


def start_ticking(tick: Callable[[], None], every: timedelta) -> BackgroundScheduler:
    scheduler = BackgroundScheduler(timezone=UTC)
    # By default, a run that is more than a second late is dropped.
    scheduler.add_job(
        tick,
        "interval",
        seconds=every.total_seconds(),
        next_run_time=datetime.now(UTC),
        misfire_grace_time=None,
    )
    scheduler.start()
    return scheduler


def wake_after_clock_step(scheduler: BackgroundScheduler) -> None:
    """If the system clock is set back, the next tick would wait until it had caught up again."""
    now = datetime.now(UTC)
    for job in scheduler.get_jobs():
        if job.next_run_time - now > 2 * TICK:
            job.modify(next_run_time=now)
