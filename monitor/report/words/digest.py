"""Arranges a report to be read in a minute: first what needs attention, then a few lines for each series."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from connectors.bug import Bug
from monitor.findings.backlog import OpenBug
from monitor.findings.status import Verdict
from monitor.report.words.sentences import Section
from monitor.report.words.summary import Summary, name_list, waves_of
from monitor.report.words.waves import WaveSummary
from monitor.series.table import rank
from monitor.wording import one_line, plural, web_link

_MOST_BUGS, _MOST_SERIOUS = 3, 5  # in a list; the pages have them all
_MOST_NAMED, _MOST_PARTS = 3, 2
_TONES = ("bad", "warn", "plain", "good")


@dataclass(frozen=True)
class ListedBug:
    key: str
    title: str
    url: str
    facts: str

    @property
    def text(self) -> str:
        return " ".join(filter(None, (self.key, self.title, self.facts and f"({self.facts})", self.url)))


@dataclass(frozen=True)
class Card:
    """One thing that needs attention."""

    title: str
    tone: str
    lines: Sequence[str] = ()
    bugs: Sequence[ListedBug] = ()
    unlisted: int = 0
    page: str = ""
    search_url: str = ""


@dataclass(frozen=True)
class Row:
    """What the cards have not said of a whole series."""

    summary: Summary
    lines: Sequence[str]
    notes: Sequence[str]


Digest = tuple[list[Card], list[Row]]


class _Said:
    """The sentences given so far, so that none comes twice."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, str]] = set()

    def take(self, summary: Summary, *sections: Section) -> list[str]:
        return self.new(summary, [one.text for one in summary.said(*sections)])

    def new(self, summary: Summary, texts: Sequence[str]) -> list[str]:
        """Keep the texts that are unsaid. A source's trouble and notes are the same in all its series."""
        finding = summary.finding
        shared = {summary.trouble, *map(one_line, finding.source.notes)}
        keys = {(finding.source.name if text in shared else finding.name, text): text for text in texts}
        unsaid = [text for key, text in keys.items() if key not in self._seen]
        self._seen.update(keys)
        return unsaid


def digest(summaries: Sequence[Summary], since: datetime | None = None, fold: bool = True) -> Digest:
    """Arrange summaries that come worst first. `since` is the time of the last report.

    Without `fold`, a split's parts are treated as series of their own, as an alert needs.
    """
    said, families = _Said(), defaultdict(list)
    for summary in summaries:
        families[summary.finding.family if fold else summary.finding.name].append(summary)
    groups = [sorted(family, key=lambda s: s.finding.part is not None) for family in families.values()]
    wholes = [group[0] for group in groups]
    unmuted = [summary for summary in summaries if not summary.finding.mute]
    waves = [one for one in waves_of(unmuted, current=True) if one.wave.is_one_problem]
    troubles = list(_trouble_cards(summaries, said))
    news = [
        *_answer_cards(wholes, said),
        *(card for whole, *parts in groups for card in _rise_cards(whole, parts, said)),
        *(wave_card(one, _MOST_BUGS) for one in waves),
    ]
    listed = {(bug.key, bug.title) for card in news for bug in card.bugs}
    news += [*_serious_card(wholes, since, listed), *_change_card(wholes, said)]
    told = {one.wave.origin for one in waves}
    rows = [_row(whole, parts, told, said) for whole, *parts in groups]
    return troubles + sorted(news, key=lambda card: _TONES.index(card.tone)), rows


def wave_card(one: WaveSummary, most: int) -> Card:
    bugs = [_listed(bug) for bug in one.reports[:most]]
    return Card(f"Wave in {one.place}: {one.title}", "warn", [one.text], bugs, len(one.reports[most:]))


def _listed(bug: Bug | OpenBug, *facts: str) -> ListedBug:
    known = ", ".join(one_line(fact, 40) for fact in facts if fact)
    return ListedBug(one_line(bug.key, 30), one_line(bug.title, 110), web_link(bug.url), known)


def _trouble_cards(summaries: Sequence[Summary], said: _Said) -> Iterator[Card]:
    """A source's trouble has one card for all its series. The reason for incomplete data is a warning."""
    for summary in sorted(summaries, key=lambda s: s.finding.part is not None):
        finding, lines = summary.finding, said.take(summary, "trouble")
        alike = [
            s.finding
            for s in summaries
            if s.finding.source.name == finding.source.name and s.trouble in lines
        ]
        if finding.verdict == Verdict.CUT_OFF and finding.part is None:
            lines += said.new(
                summary, [one_line(text) for text in finding.warnings if text not in finding.source.notes][:1]
            )
        if lines:
            yield Card(f"! {name_list(alike or [finding])}", "warn", lines, page=summary.page)


def _answer_cards(wholes: Sequence[Summary], said: _Said) -> Iterator[Card]:
    for summary in wholes:
        if lines := said.take(summary, "answer"):
            tone = "bad" if summary.is_not_ready else "good"
            yield Card(lines[0], tone, lines[1:], page=summary.page)


def _rise_cards(whole: Summary, parts: Sequence[Summary], said: _Said) -> Iterator[Card]:
    """Only a split's worst few parts get a card, and they list no bugs if the whole has done so."""
    rising = [s for s in parts if s.finding.regression and not s.finding.mute]
    has_listed = False
    for summary in [whole, *rising[:_MOST_PARTS]]:
        finding = summary.finding
        if finding.mute or not (lines := said.take(summary, "news")):
            continue
        if not finding.regression:
            title = summary.name + (": a rise within the total" if finding.subset_rises else "")
            yield Card(title, "warn", lines, page=summary.page)
            continue
        bugs, url = [], ""
        if finding.explanation and not has_listed:
            has_listed, url = True, web_link(finding.explanation.search_url)
            bugs = [
                _listed(bug, bug.severity, "closed" if not bug.is_open else "open" if bug.status else "")
                for bug in finding.explanation.worst_bugs[:_MOST_BUGS]
            ]
        yield Card(f"{summary.name}: {summary.verdict}", summary.tone, lines, bugs, 0, summary.page, url)


def _serious_card(
    wholes: Sequence[Summary], since: datetime | None, listed: set[tuple[str, str]]
) -> Iterator[Card]:
    """List the open blockers and criticals that were filed since the last report, or else in a week.

    Blockers come first, and the series take turns. Those that are already `listed` come last.
    """
    found: dict[tuple[str, str], tuple[tuple[bool, int, int], ListedBug]] = {}
    for summary in wholes:
        backlog, end = summary.finding.backlog, summary.finding.end
        if not backlog or not end:
            continue
        start = since or end - timedelta(weeks=1)
        for turn, bug in enumerate(bug for bug in backlog.serious if bug.created >= start):
            place, owner = summary.name if wholes[1:] else "", "unassigned" if bug.assigned is False else ""
            one = _listed(bug, place, bug.severity, owner)
            order = (one.key, one.title) in listed, -rank(bug.severity), turn
            found.setdefault((summary.finding.source.name, bug.key), (order, one))
    if found:
        first = [one for _, one in sorted(found.values(), key=lambda pair: pair[0])[:_MOST_SERIOUS]]
        title = f"{plural(len(found), 'new serious bug')}, still open"
        yield Card(title, "warn", bugs=first, unlisted=len(found) - len(first))


def _change_card(wholes: Sequence[Summary], said: _Said) -> Iterator[Card]:
    changed = [summary for summary in wholes if summary.is_changed and not summary.finding.mute]
    if lines := [f"{s.name}: {s.verdict}. {text}" for s in changed for text in said.new(s, [s.change])]:
        yield Card("New verdicts", "plain", lines)


def _row(summary: Summary, parts: Sequence[Summary], told: set[tuple[str, str]], said: _Said) -> Row:
    sections: tuple[tuple[Section, ...], ...] = (("news",), ("level", "outlook"), ("backlog",))
    lines = [" ".join(said.take(summary, *each)) for each in sections]
    waves = [one for one in waves_of([summary], current=True) if one.wave.origin not in told]
    told.update(one.wave.origin for one in waves)
    notes = [
        *said.take(summary, "trend"),
        *(f"{one.label}: {one.title}, {one.size}." for one in waves[:_MOST_NAMED]),
        *said.take(summary, "note"),
        *(f"{s.name}: {s.mute}" for s in parts if s.mute != summary.mute),
    ]
    return Row(summary, [line for line in (*lines, _parts_line(summary, parts)) if line], notes)


def _parts_line(whole: Summary, parts: Sequence[Summary]) -> str:
    """Count a split's parts by verdict, and name those that are moving."""
    if not (split := whole.finding.split):
        return ""
    noun = split.field.replace("_", " ")
    if not split.active:
        return f"No {noun} has enough recent bugs for a series of its own."
    counts = []
    for verdict, alike in groupby(sorted(parts, key=_by_verdict), key=lambda s: s.verdict):
        findings = [summary.finding for summary in alike]
        names, listed = [one_line(finding.part or "", 40) for finding in findings], ""
        if findings[0].verdict == Verdict.REGRESSION:
            listed = f" ({', '.join(names)})"
        elif findings[0].verdict in (Verdict.WATCH, Verdict.RISING, Verdict.IMPROVING):
            listed = f" ({', '.join(names[:_MOST_NAMED])}{', …' if names[_MOST_NAMED:] else ''})"
        counts.append(f"{len(names)} {verdict.lower()}{listed}")
    return f"By {noun}: {', '.join(counts)}." if counts else ""


def _by_verdict(summary: Summary) -> tuple[int, str]:
    return list(Verdict).index(summary.finding.verdict), summary.verdict
