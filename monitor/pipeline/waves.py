"""Decides which waves are news."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from monitor.findings import Finding
from monitor.findings.waves import CURRENT_FOR, SeriesWave
from monitor.store.waves import NotifiedWaves, forget_told_waves, load_notified_waves, save_notified_waves

_MOST_REMEMBERED = 2000  # reports, for each series, beside those of the waves that it still shows


@dataclass(frozen=True)
class WaveNews:
    finding: Finding
    wave: SeriesWave
    told_by: frozenset[str]  # other series, whose followers have heard of it already


def track_waves(
    connection: Connection, findings: Sequence[Finding], wanted: Collection[str], now: datetime
) -> list[WaveNews]:
    """Records the `wanted` series' waves, and returns those to announce. A whole speaks for its parts."""
    history, news = load_notified_waves(connection), []
    for finding in (one for one in findings if one.part is None):
        name, source, told = finding.name, finding.source.name, history.get(finding.name)
        if name not in wanted and told:
            forget_told_waves(connection, name)
        if name not in wanted or not finding.end:
            continue
        if not told or told.source != source:
            told = NotifiedWaves(name, source, looked_to=now, ids=[])
        ids = list(told.ids[-_MOST_REMEMBERED:])
        for wave in finding.waves:
            if _is_news(wave, told, finding.end):
                if _is_muted(wave, finding, findings):
                    continue
                others = (t for t in history.values() if t.source == source and wave.ids.intersection(t.ids))
                news.append(WaveNews(finding, wave, frozenset(other.series for other in others)))
            ids += sorted(wave.ids)
        save_notified_waves(connection, NotifiedWaves(name, source, finding.end, list(dict.fromkeys(ids))))
    return news


def _is_news(wave: SeriesWave, told: NotifiedWaves, end: datetime) -> bool:
    # Triage can bring a report into a series some days after it was filed.
    is_fresh = wave.found > told.looked_to - CURRENT_FOR
    is_long_over = wave.reports[-1].created < end - 2 * CURRENT_FOR
    return is_fresh and not is_long_over and wave.ids.isdisjoint(told.ids)


def _is_muted(wave: SeriesWave, whole: Finding, findings: Sequence[Finding]) -> bool:
    """Is its series muted, or a part that has most of its reports?"""
    muted = (one for part in findings if part.family == whole.family and part.mute for one in part.waves)
    return any(one.origin == wave.origin and 2 * len(one.reports) > len(wave.reports) for one in muted)
