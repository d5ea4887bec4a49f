"""The way from sources, through the database, to reports and messages."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from connectors.clock import Clock, Stopping
from monitor.config.sections import Config
from monitor.delivery.heartbeat import beat
from monitor.delivery.outbox import deliver
from monitor.errors import Failure
from monitor.findings import Finding, SourceView, series_problems
from monitor.findings.health import outstanding
from monitor.pipeline.dispatch import Dispatcher
from monitor.pipeline.pull import Puller, PullOptions
from monitor.pipeline.reuse import KeptFindings
from monitor.report.pages.site import Site
from monitor.report.words.summary import summarize
from monitor.store.database import Store
from monitor.store.mutes import load_mutes, mute_of
from monitor.store.outbox import all_deliveries, prune_messages
from monitor.store.runs import Cycle, last_verdicts, save_cycle
from monitor.store.sources import SourceState

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    findings: list[Finding]
    index: Path | None  # None if the pages could not be written
    ok: bool


@dataclass(frozen=True)
class Pipeline:
    config: Config
    store: Store
    clock: Clock

    @property
    def today(self) -> date:
        return self.clock.now().astimezone(self.config.timezone).date()

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Lets one process at a time pull, queue and send."""
        lock = self.store.lock("work")
        if not lock.take():
            log.info("Another relmon is working on this database. Waiting for it to finish.")
        with lock.waiting(self.clock.sleep), self.store.writing():
            yield

    def pull(self, options: PullOptions) -> list[SourceState]:
        puller = Puller(self.store, self.config, self.clock, options)
        return [puller.pull(name) for name in self.config.sources]

    def assess(self, states: Sequence[SourceState], as_of: datetime | None = None) -> list[Finding]:
        """In the order of the config."""
        found: dict[str, list[Finding]] = {}
        for state in states:
            names = [name for name, series in self.config.series.items() if series.source == state.name]
            if names:
                view = SourceView(self.store, self.config, state, as_of)
                found |= {name: view.findings(name) for name in names}
        with self.store.transaction() as connection:
            mutes = load_mutes(connection, self.today)
        findings = (finding for name in self.config.series for finding in found[name])
        return [replace(f, mute=mute_of(mutes, f.name, f.family)) for f in findings]

    def cycle(
        self,
        runner: str,
        options: PullOptions,
        *,
        send_news: bool = False,
        send_report: bool = False,
        slot: date | None = None,
        on_findings: Callable[[Sequence[Finding]], None] | None = None,
    ) -> Outcome:
        """Pull, assess, write and send. Call it inside `exclusive`."""
        began = self.clock.now()
        states = self.pull(options)
        for state in states:
            if state.problem:
                log.error("Source %s: %s", state.name, state.problem)
        with self.store.transaction() as connection:
            kept = KeptFindings(connection, self.config, states, self.clock.now())
        unchanged = None if options.full else kept.load()
        findings = unchanged or self.assess(states)
        if on_findings:
            on_findings(findings)
        problems = series_problems(findings)
        index = None
        # Pages and mail each go ahead without the other: a full disk must not silence an alert.
        with self._noting(problems, "The pages could not be written"):
            if unchanged:
                index = self.write_index(findings, archive=send_report)
            elif index := self.write_pages(findings, archive=send_report):
                kept.save(findings)
        with (
            self._noting(problems, "The messages could not be written"),
            self.store.transaction() as connection,
        ):
            prune_messages(connection, self.clock.now() - self.config.keep_reports)
            dispatcher = Dispatcher(connection, self.config, self.clock.now())
            if send_news:
                dispatcher.queue_news(findings, states)
            if send_report:
                dispatcher.queue_report(findings, slot)
        for problem in problems:
            log.error("%s", problem)
        with self.store.transaction() as connection:
            save_cycle(connection, Cycle(runner, began, problems))
        if send_news:
            deliver(self.store, self.config, self.clock, at_once=runner != "daemon" or options.insist)
        with self.store.transaction() as connection:
            delivered = not outstanding(all_deliveries(connection), self.config)
        worked = not problems and not any(state.problem for state in states)
        if worked and delivered and self.config.heartbeat:
            beat(self.config.heartbeat)
        return Outcome(findings, index, ok=worked and (delivered or not send_news))

    def write_pages(
        self, findings: Sequence[Finding], archive: bool = False, standalone: bool = False
    ) -> Path:
        with self.store.transaction() as connection:
            previous = last_verdicts(connection)
        return Site(self.config, self.clock.now()).write(findings, previous, archive, standalone)

    def write_index(self, findings: Sequence[Finding], archive: bool) -> Path:
        """For findings whose own pages are written. The index still shows when relmon last looked."""
        with self.store.transaction() as connection:
            summaries = summarize(findings, self.config.timezone, last_verdicts(connection))
        return Site(self.config, self.clock.now()).write_index(summaries, archive)

    @contextmanager
    def _noting(self, problems: list[str], what: str) -> Iterator[None]:
        try:
            yield
        except Stopping:
            raise
        except Exception as error:
            if not isinstance(error, OSError | Failure):
                log.exception("%s", what)
            problems.append(self.config.redact(f"{what}: {error}"))
