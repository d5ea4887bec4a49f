"""Tells of a source that keeps failing, and of its recovery."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.store.sources import SourceState

# A source counts as broken after this many failed pulls in a row, or after failing for this long.
BROKEN_AFTER_PULLS = 3
BROKEN_AFTER = timedelta(hours=6)


class SourceAlerts(AlertKind):
    name = "source"

    def events(self) -> Iterator[Event]:
        for state in self.sources:
            was_broken = (state.name, "broken") in self.sent
            if state.problem and (was_broken or self._is_broken(state)):
                yield Event(state, "broken", state.name, state)
                # The pulls now stop until someone acts, which is news even in an outage that is known.
                if state.rejected:
                    yield Event(state, "rejected", state.name, state)
            elif was_broken:
                yield Event(state, "recovered", state.name, state)

    def message(self, writer: MessageWriter, events: Sequence[Event]) -> RenderedMessage:
        return writer.source_notice(events[0].detail)

    def looked_at(self) -> set[str]:
        return {state.name for state in self.sources}

    def _is_broken(self, state: SourceState) -> bool:
        lasting = state.failing_since is not None and self.now - state.failing_since >= BROKEN_AFTER
        return lasting or state.failures >= BROKEN_AFTER_PULLS or state.rejected or state.refused_removals > 0
