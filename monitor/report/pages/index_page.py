"""What the index shows, and in which order, so that its template has only to lay it out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from monitor.findings.quarters import counted_by_none
from monitor.findings.status import Verdict
from monitor.report.pages.answers import growth_of, live_waves
from monitor.report.pages.quarters import QuarterRow, quarter_rows
from monitor.report.pages.series_page import Figure, figures_of
from monitor.report.words.summary import Summary, name_list
from monitor.report.words.waves import WaveSummary
from monitor.wording import one_line

_MOST_CARDS = 6
_MOST_WAVES = 3
_MOST_UNFOLDED_PARTS = 5


@dataclass(frozen=True)
class IndexRow:
    summary: Summary
    figures: dict[str, Figure]
    lines: list[str]  # the news that no card tells
    waves: list[WaveSummary]
    rank: int  # by urgency
    has_news: bool

    @property
    def kinds(self) -> str:
        """The filters that it passes."""
        return " ".join(key for key, _, _ in _kinds(self.summary))


@dataclass(frozen=True)
class IndexPage:
    summaries: Sequence[Summary]

    @cached_property
    def by_urgency(self) -> list[Summary]:
        return sorted(self.summaries, key=_urgency)

    @cached_property
    def cards(self) -> list[Summary]:
        """What needs attention. A part whose rise is already named by its whole needs no card."""
        news = [one for one in self.by_urgency if one.is_not_ready or one.said("news")]
        return [one for one in news if not any(s.finding.blames(one.finding) for s in news)][:_MOST_CARDS]

    @cached_property
    def waves(self) -> list[tuple[WaveSummary, Summary]]:
        """The newest waves, each with its series."""
        named = {one.finding.name: one for one in self.summaries}
        return [(wave, named[wave.series[0]]) for wave in live_waves(self.summaries)[:_MOST_WAVES]]

    @property
    def troubles(self) -> dict[str, str]:
        return self._gathered(lambda summary: [one.text for one in summary.said("trouble")])

    @property
    def warnings(self) -> dict[str, str]:
        return self._gathered(lambda summary: summary.finding.warnings)

    @property
    def uncovered(self) -> list[str]:
        """For each source that several series share, the recent bugs that none of them counts."""
        wholes = defaultdict(list)
        for finding in (s.finding for s in self.summaries if s.finding.part is None):
            wholes[finding.source.name].append(finding)
        return [
            f"No series counts {now:,} of the {total:,} bugs that {one_line(source, 60)} had in the last 13 "
            f"weeks, against {before:,} in the 13 before."
            for source, findings in wholes.items()
            if findings[1:] and findings[0].end and all(finding.members for finding in findings)
            for total, now, before in [
                counted_by_none([f.members for f in findings if f.members], findings[0].end)
            ]
            if now
        ]

    @property
    def filters(self) -> list[tuple[tuple[str, str, str], int]]:
        """The key, the words and the tone of each filter, and the number of series that pass it."""
        return list(Counter(kind for one in self.by_urgency for kind in _kinds(one)).items())

    @property
    def groups(self) -> list[tuple[list[IndexRow], bool]]:
        """Each whole with its parts, and whether the parts without news start unfolded."""
        ranks = {one.page: rank for rank, one in enumerate(self.by_urgency)}
        return [
            ([self._row(one, ranks[one.page]) for one in family], len(family) <= _MOST_UNFOLDED_PARTS + 1)
            for family in families(self.by_urgency)
        ]

    @cached_property
    def quarters(self) -> list[QuarterRow]:
        return quarter_rows([family[0] for family in families(self.by_urgency)], with_unparted=False)

    def _gathered(self, texts_of: Callable[[Summary], Sequence[str]]) -> dict[str, str]:
        """Give each text once, with the names of the series that have it."""
        findings = defaultdict(list)
        for summary in self.summaries:
            for text in texts_of(summary):
                findings[text].append(summary.finding)
        return {text: name_list(some) for text, some in findings.items()}

    def _row(self, summary: Summary, rank: int) -> IndexRow:
        has_card, waves = any(summary is card for card in self.cards), live_waves([summary])
        lines = [] if has_card else [one.text for one in (*summary.said("answer")[:1], *summary.said("news"))]
        mute = summary.finding.mute
        lines += [summary.mute] if mute and mute.series == summary.finding.name else []
        has_news = bool(has_card or lines or waves or summary.tone in ("bad", "warn"))
        lines += growth_of(summary.finding).values() if summary.finding.part is None else ()
        return IndexRow(summary, figures_of(summary), lines, waves, rank, has_news)


def families(summaries: Sequence[Summary]) -> list[list[Summary]]:
    """Group each configured series with its parts, the whole first, and otherwise keep the order."""
    grouped = defaultdict(list)
    for summary in summaries:
        grouped[summary.finding.family].append(summary)
    return [sorted(family, key=lambda s: s.finding.part is not None) for family in grouped.values()]


def _urgency(summary: Summary) -> tuple[bool, bool, bool, bool, int, float]:
    """Sort fresh rises first, the steepest on top, then what is not ready, then older news."""
    finding, rise = summary.finding, summary.finding.regression
    is_fresh = bool(rise and finding.assessment and finding.assessment.status.phase in ("fresh", "climbed"))
    has_news = bool(summary.said("trouble", "news") or live_waves([summary]))
    is_confirmed, before = bool(rise and rise.confirmed), rise.before / (rise.after or 1) if rise else 1
    verdict = list(Verdict).index(finding.verdict)
    return (
        not (is_fresh and is_confirmed),
        not summary.is_not_ready,
        not is_fresh,
        not has_news,
        verdict,
        before,
    )


def _kinds(summary: Summary) -> list[tuple[str, str, str]]:
    kinds = [(summary.verdict.replace(" ", "-"), f"{summary.mark} {summary.verdict}", summary.tone)]
    if summary.is_not_ready:
        kinds.append(("not-ready", "✗ Not ready", "bad"))
    if live_waves([summary]):
        kinds.append(("wave", "≈ With a wave", "warn"))
    return kinds
