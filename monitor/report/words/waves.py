"""Waves in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from zoneinfo import ZoneInfo

from connectors.bug import Bug
from monitor.findings import Finding
from monitor.findings.waves import SeriesWave
from monitor.wording import day, one_line, plural

_MOST_KEYS = 4


@dataclass(frozen=True)
class WaveSummary:
    wave: SeriesWave
    series: tuple[str, ...]
    title: str
    found: date
    size: str  # "5 people in 3 days"
    text: str

    @property
    def label(self) -> str:
        return "Wave" if self.wave.is_one_problem else "Related reports"

    @property
    def reports(self) -> tuple[Bug, ...]:
        return self.wave.reports

    @property
    def place(self) -> str:
        first, *others = (one_line(name, 60) for name in self.series)
        return f"{first} and {len(others)} others" if others[1:] else " and ".join([first, *others])


def wave_summary(wave: SeriesWave, finding: Finding, zone: ZoneInfo) -> WaveSummary:
    reports = wave.reports
    first, last = (report.created.astimezone(zone).date() for report in (reports[0], reports[-1]))
    days = plural((last - first).days + 1, "day")
    start = f"{'on' if first == last else 'from'} {day(first)}"
    if wave.people is None:
        size = f"{plural(len(reports), 'report')} in {days}"
        text = f"{size}, {start}. This counts reports and not people, since the reporters are not known."
    else:
        at_least = "" if all(report.reporter for report in reports) else "at least "
        size = f"{at_least}{wave.people:,} people in {days}"
        text = f"Reported by {size}, {start}."
    if not wave.is_one_problem:
        text += " Their titles are not alike enough to call them one problem."
    if release := finding.release_before(wave.began):
        text += f" Release {one_line(release.name, 60)} came out on {day(release.date)}."
    title = f"“{one_line(wave.title, 90)}”"
    return WaveSummary(wave, (finding.name,), title, wave.found.astimezone(zone).date(), size, text)


def keys_of(one: WaveSummary) -> str:
    keys = ", ".join(one_line(report.key, 30) for report in one.reports[:_MOST_KEYS])
    return f"{keys}, …" if one.reports[_MOST_KEYS:] else keys


def distinct_waves(waves: Iterable[WaveSummary]) -> list[WaveSummary]:
    """List the waves newest first. One that series share is shown once, from the series with most of it."""
    distinct: list[WaveSummary] = []
    index_of: dict[tuple[str, str], int] = {}
    for one in sorted(waves, key=lambda one: (-len(one.reports), len(one.series[0]))):
        index = index_of.setdefault(one.wave.origin, len(distinct))
        if index == len(distinct):
            distinct.append(one)
        elif not any(one.series[0].startswith(f"{name}/") for name in distinct[index].series):
            distinct[index] = replace(distinct[index], series=distinct[index].series + one.series)
    return sorted(distinct, key=lambda one: one.wave.found, reverse=True)
