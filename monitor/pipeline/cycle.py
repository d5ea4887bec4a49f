"""The way from sources, through the database, to reports and messages."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

from connectors.clock import Clock, Stopping
from monitor.config.sections import Config
from monitor.delivery.outbox import deliver, send_heartbeat
from monitor.errors import Failure, StoreError
from monitor.findings import Finding, SourceView, series_problems
from monitor.findings.health import cycle_failure, outstanding
from monitor.pipeline.clock_check import ClockError, check_clock, with_earlier_times
from monitor.pipeline.dispatch import Dispatcher
from monitor.pipeline.kept import KeptFindings, inputs_of
from monitor.pipeline.pull import Puller, PullOptions
from monitor.report.pages.site import Site
from monitor.store.database import Store
from monitor.store.mutes import load_mutes, mute_of
from monitor.store.outbox import all_deliveries, prune_messages
from monitor.store.runs import Cycle, last_verdicts, latest_cycles, save_cycle
from monitor.store.sources import SourceState, load_state, save_state

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CycleResult:
    findings: list[Finding]
    index: Path | None  # None if the pages could not be written
    problems: list[str]  # other than those of sources and deliveries
    ok: bool


@dataclass(frozen=True)
class Pipeline:
    config: Config
    store: Store
    clock: Clock
    kept: KeptFindings = field(default_factory=KeptFindings)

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

    def assess(
        self, states: Sequence[SourceState], as_of: datetime | None = None, known: Sequence[Finding] = ()
    ) -> list[Finding]:
        """Gives the findings in the order of the config. A series among `known` is not assessed again."""
        found: dict[str, list[Finding]] = defaultdict(list)
        for finding in known:
            found[finding.family].append(finding)
        for state in states:
            names = [name for name, series in self.config.series.items() if series.source == state.name]
            if not all(name in found for name in names):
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
    ) -> CycleResult:
        """Pull, assess, write and send. Call it inside `exclusive`."""
        with self._recording_cycle(runner) as problems:
            states = self._pull_by_a_sound_clock(options, will_send=send_news or send_report)
            with self.store.transaction() as connection:
                inputs = {s.name: inputs_of(connection, self.config, s, self.clock.now()) for s in states}
            known = [finding for state in states for finding in self.kept.current(state, inputs[state.name])]
            findings = self.assess(states, known=known)
            if on_findings:
                on_findings(findings)
            problems += series_problems(findings)
            index = None
            # Pages and mail each go ahead without the other: a full disk must not silence an alert.
            with self._recording_failure(problems, "The pages could not be written"):
                index = self.write_pages(findings, archive=send_report)
                for name in inputs.keys() - self.kept.sources:
                    self.kept.keep(name, inputs[name], [f for f in findings if f.source.name == name])
            with (
                self._recording_failure(problems, "The messages could not be written"),
                self.store.transaction() as connection,
            ):
                prune_messages(connection, self.clock.now() - self.config.keep_reports)
                dispatcher = Dispatcher(connection, self.config, self.clock.now())
                if send_news:
                    dispatcher.queue_news(findings, states)
                if send_report:
                    dispatcher.queue_report(findings, slot)
        if send_news:
            deliver(self.store, self.config, self.clock, at_once=runner != "daemon" or options.insist)
        with self.store.transaction() as connection:
            delivered = not outstanding(all_deliveries(connection), self.config)
        worked = not problems and not any(state.problem for state in states)
        if worked and delivered and self.config.heartbeat:
            send_heartbeat(self.config.heartbeat)
        return CycleResult(findings, index, problems, ok=worked and (delivered or not send_news))

    def write_pages(
        self, findings: Sequence[Finding], archive: bool = False, standalone: bool = False
    ) -> Path:
        with self.store.transaction() as connection:
            previous = last_verdicts(connection)
        return Site(self.config, self.clock.now()).write(
            findings, previous, archive, standalone, self.kept.sources
        )

    def _pull_by_a_sound_clock(self, options: PullOptions, will_send: bool) -> list[SourceState]:
        with self.store.transaction() as connection:
            before = [load_state(connection, name) for name in self.config.sources]
            cycles = latest_cycles(connection)
        states = self.pull(options)
        for state in states:
            if state.problem:
                log.error("Source %s: %s", state.name, state.problem)
        pulls = list(zip(before, states, strict=True))
        try:
            check_clock(self.clock.now(), cycles, pulls, will_send)
        except ClockError:
            with self.store.transaction() as connection:
                for pull in pulls:
                    save_state(connection, with_earlier_times(*pull))
            raise
        return states

    @contextmanager
    def _recording_cycle(self, runner: str) -> Iterator[list[str]]:
        """Records that the cycle ran to its end, with the problems that it listed, or else why it did not."""
        began, problems = self.clock.now(), list[str]()
        try:
            yield problems
        except Stopping:
            raise
        except Exception as error:
            with suppress(StoreError), self.store.transaction() as connection:
                last = latest_cycles(connection).get(runner) or Cycle(runner, began)
                problem = cycle_failure(error, self.config)
                save_cycle(
                    connection, Cycle(runner, began, [problem], last.finished_at, last.failing_since or began)
                )
            raise
        for problem in problems:
            log.error("%s", problem)
        with self.store.transaction() as connection:
            save_cycle(connection, Cycle(runner, began, problems, finished_at=self.clock.now()))

    @contextmanager
    def _recording_failure(self, problems: list[str], what: str) -> Iterator[None]:
        try:
            yield
        except Stopping:
            raise
        except Exception as error:
            if not isinstance(error, OSError | Failure):
                log.exception("%s", what)
            problems.append(self.config.redact(f"{what}: {error}"))
