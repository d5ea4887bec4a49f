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
from monitor.delivery.outbox import deliver
from monitor.errors import StoreError
from monitor.findings import Finding
from monitor.pipeline import Pipeline
from monitor.pipeline.cycle import CycleResult
from monitor.pipeline.pull import PullOptions
from monitor.report.words.summary import headline, summarize
from monitor.store.mutes import Mute, load_mutes
from monitor.store.runs import last_report_time, latest_cycles, reported_slots

log = logging.getLogger(__name__)

TICK = timedelta(seconds=5)
PAUSE_AFTER_FAILURE = timedelta(minutes=1)


class Daemon:
    def __init__(
        self, pipeline: Pipeline, on_findings: Callable[[Sequence[Finding]], None] | None = None
    ) -> None:
        self.on_findings = on_findings
        self.pipeline, self.config, self.clock = pipeline, pipeline.config, pipeline.clock
        self.leadership = pipeline.store.lock("daemon")
        self.started = self.clock.now()
        self.leading: bool | None = None
        self.has_cycled = False
        self.failed_at: datetime | None = None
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

    def tick(self) -> None:
        if self.failed_at and abs(self.clock.now() - self.failed_at) < PAUSE_AFTER_FAILURE:
            return
        try:
            if self._lead():
                with self.pipeline.exclusive():
                    self._do_what_is_due()
        except Stopping:
            log.info("Stopped. An unfinished pull goes on from here at the next start.")
        except Exception as error:
            self.failed_at = self.clock.now()
            log.error(
                "This cycle failed, and will be tried again: %s",
                error,
                exc_info=not isinstance(error, StoreError),
            )

    def _lead(self) -> bool:
        leading = self.leadership.take()
        if leading != self.leading:
            log.info("Running." if leading else "Another daemon is running on this database. Standing by.")
        self.leading = leading
        return leading

    def _do_what_is_due(self) -> None:
        now, store = self.clock.now(), self.pipeline.store
        with store.transaction() as connection:
            last = next((cycle for cycle in latest_cycles(connection) if cycle.runner == "daemon"), None)
            slot = self._slot_due(now, self._slots_done(connection))
            mutes = load_mutes(connection, self.pipeline.today)
        # abs(), so that a clock set back does not put the next refresh far in the future.
        refresh_due = (
            not self.has_cycled or not last or abs(now - last.began_at) >= self.config.schedule.refresh
        )
        # A report that could not be written waits for the next refresh, not the next tick.
        if refresh_due or mutes != self.mutes or (slot and slot != self.slot_tried):
            # Only a restart can have brought new credentials.
            options = PullOptions(insist=not self.has_cycled)
            self.has_cycled = True
            outcome = self.pipeline.cycle(
                "daemon",
                options,
                send_news=True,
                send_report=slot is not None,
                slot=slot if self.config.tells_anyone else None,
                on_findings=self.on_findings,
            )
            self.slot_tried, self.mutes = slot, mutes
            self._log_headline(outcome)
        else:
            deliver(store, self.config, self.clock)

    def _log_headline(self, outcome: CycleResult) -> None:
        """Only when it changes, so that the log shows the first result and stays short."""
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
