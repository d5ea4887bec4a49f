"""Tells of each wave once. A wave is known by its reports, since its words change as it grows."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from monitor.findings import Finding
from monitor.findings.waves import CURRENT_FOR, SeriesWave
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.store.alerts import (
    NotifiedWaves,
    forget_notified_waves,
    load_notified_waves,
    save_notified_waves,
)

_MOST_REMEMBERED = 2000  # reports, for each series, beside those of the waves that it still shows


class WaveAlerts(AlertKind):
    name = "wave"

    def events(self) -> Iterator[Event]:
        """A whole speaks for its parts."""
        history = load_notified_waves(self.connection)
        for whole in (one for one in self.findings if one.part is None):
            if self.config.alerts.waves and self.config.followers(whole.name):
                yield from self._new_waves(whole, history)
            elif whole.name in history:
                forget_notified_waves(self.connection, whole.name)

    def message(self, writer: MessageWriter, events: Sequence[Event]) -> RenderedMessage:
        return writer.waves([event.detail for event in events])

    def _new_waves(self, whole: Finding, history: Mapping[str, NotifiedWaves]) -> Iterator[Event]:
        if not whole.end:
            return
        source = whole.source.name
        of_source = {name: one for name, one in history.items() if one.source == source}
        told = of_source.get(whole.name) or NotifiedWaves(whole.name, source, looked_to=self.now, ids=[])
        ids = list(told.ids[-_MOST_REMEMBERED:])
        for wave in whole.waves:
            if _is_news(wave, told, whole.end):
                if _is_muted(wave, whole, self.findings):
                    continue
                # Whoever follows several series hears of a wave through the first that has it.
                others = {name for name, one in of_source.items() if wave.ids.intersection(one.ids)}
                known_to = set().union(*map(self.config.followers, others.intersection(self.config.series)))
                yield Event(whole, detail=(wave, whole), known_to=known_to)
            ids += sorted(wave.ids)
        told = NotifiedWaves(whole.name, source, whole.end, list(dict.fromkeys(ids)))
        save_notified_waves(self.connection, told)


def _is_news(wave: SeriesWave, told: NotifiedWaves, end: datetime) -> bool:
    # Triage can bring a report into a series some days after it was filed.
    is_fresh = wave.found > told.looked_to - CURRENT_FOR
    is_long_over = wave.reports[-1].created < end - 2 * CURRENT_FOR
    return wave.is_one_problem and is_fresh and not is_long_over and wave.ids.isdisjoint(told.ids)


def _is_muted(wave: SeriesWave, whole: Finding, findings: Sequence[Finding]) -> bool:
    """Is its series muted, or a part that has most of its reports?"""
    muted = (one for part in findings if part.family == whole.family and part.mute for one in part.waves)
    return any(one.origin == wave.origin and 2 * len(one.reports) > len(wave.reports) for one in muted)
