"""Which values, topics and reporter hold more of a rise than chance would give them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import gammaln

from monitor.stats.waves.phrases import shared_words
from monitor.stats.waves.terms import stems_in

_CHANCE_OF_NAMING_NOISE = 0.015  # for each field, however many values it has
_SMALLEST_SHARE, _LOPSIDED = 0.25, 0.375
_SMALLEST_TOPIC, _SMALLEST_OF_ALL_TOPICS = 0.1, 0.15
_MOST_TOPICS = 3
_NEARLY_EVERY_BUG = 0.8
_DEFAULT_SEVERITY = 0.5  # one that most bugs had is what they get when nobody chooses
_FEWEST_BUGS = 4
# New bugs have these until someone looks at them.
_NOT_YET_SORTED = re.compile(
    r"triage|unconfirmed|^(un(filed|known|specified|decided|defined|assigned|prioriti[sz]ed)|none|n/?a|\W+)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Share:
    field: str
    value: str
    share: float  # of the rise


@dataclass(frozen=True)
class RiseCounts:
    """The numbers of bugs since a rise began and in the periods before, or a sample of each."""

    since: int
    before: int
    expected: float  # how many of `since` the earlier rate would have given

    def share(self, new: int, old: int) -> float:
        """Give a value's share of the rise, if `new` bugs have it since the onset and `old` before."""
        return (new - self.expected * old / max(1, self.before)) / (self.since - self.expected)

    def standing_out(
        self, new: Counter[str], old: Counter[str], smallest: float, may_take_over: bool = False
    ) -> Iterator[tuple[str, float]]:
        """Yield the values that pass Fisher's exact test, with their shares of the rise, largest first."""
        if self.since <= self.expected or not self.before:
            return
        bar = _CHANCE_OF_NAMING_NOISE / self._rivals(new + old)
        shares = {
            value: self.share(count, old[value]) for value, count in new.items() if count >= _FEWEST_BUGS
        }
        for value in sorted(shares, key=lambda value: (-shares[value], value)):
            if (
                shares[value] >= smallest
                and old[value] < _NEARLY_EVERY_BUG * self.before
                and (may_take_over or not self._took_over(new[value], old[value]))
                and self._chance(new[value], new[value] + old[value]) < bar
            ):
                yield value, min(shares[value], 1.0)

    def _took_over(self, new: int, old: int) -> bool:
        """Have the bugs without it all but gone? Then it is a new name or template, and no cause."""
        others, expected = self.since - new, self.expected * (1 - old / self.before)
        return others < 0.2 * expected and expected - others > 3 * sqrt(expected)

    def _chance(self, new: int, both: int) -> float:
        """Give the chance that so many of a value's bugs fall in the rise (the hypergeometric tail)."""
        counts = np.arange(new, min(both, self.since) + 1)
        ways = _log_choices(self.since, counts) + _log_choices(self.before, both - counts)
        return float(np.exp(ways - _log_choices(self.since + self.before, np.array(both))).sum())

    def _rivals(self, totals: Counter[str]) -> int:
        """Count the values that are common enough to stand out by chance (Tarone's correction)."""
        common = np.sort([total for total in totals.values() if total >= _FEWEST_BUGS])[::-1]
        least_chances = (self.since / (self.since + self.before)) ** np.minimum(common, self.since)
        places = np.arange(1, len(common) + 1)
        return 1 + int(np.sum(least_chances[1:] < _CHANCE_OF_NAMING_NOISE / places[:-1]))


def _log_choices(total: int, chosen: np.ndarray) -> np.ndarray:
    return np.asarray(gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1))


def is_unsorted(value: str) -> bool:
    return bool(_NOT_YET_SORTED.search(value))


def values_in(rise: RiseCounts, field: str, new: Counter[str], old: Counter[str]) -> Iterator[Share]:
    """Yield the field's values that are worth naming, largest share first."""
    for value, share in rise.standing_out(new, old, _SMALLEST_SHARE, may_take_over=field == "version"):
        is_default = field == "severity" and (
            value == "normal" or old[value] > _DEFAULT_SEVERITY * rise.before
        )
        if not is_default and not is_unsorted(value):
            yield Share(field, value, share)


def one_reporters_share(rise: RiseCounts, new: Iterable[str], old: Iterable[str]) -> float | None:
    """Give one reporter's share of the rise, if it is most of it."""
    found = rise.standing_out(Counter(filter(None, new)), Counter(filter(None, old)), 0.5)
    return next((share for _, share in found), None)


def lopsided_share(rise: RiseCounts, new: Counter[str], old: Counter[str], is_person: bool) -> float | None:
    """Find the largest share of the rise that is too large to call it even, though it may be chance.

    A large component has a large share of an even rise. A reporter with most of the bugs is never even.
    """
    if rise.since <= rise.expected:
        return None
    shares = [
        min(share, 1.0)
        for value, count in new.items()
        if value and count >= _FEWEST_BUGS and (share := rise.share(count, old[value])) >= _LOPSIDED
        if share - old[value] / max(1, rise.before) >= _SMALLEST_SHARE
        or (is_person and count > rise.since / 2)
    ]
    return max(shares, default=None)


def topics_in(
    rise: RiseCounts, new: Sequence[str], old: Sequence[str], named: Collection[str]
) -> tuple[tuple[str, ...], float]:
    """Find up to three topics in the titles, and the share of the rise that has one of them.

    Words of what is already `named`, such as a component, are no further news.
    """
    known = stems_in(" ".join(named))
    fresh, earlier = ([stems_in(title) - known for title in titles] for titles in (new, old))
    counts = (Counter(stem for stems in each for stem in stems) for each in (fresh, earlier))
    stems: set[str] = set()
    topics: list[str] = []
    covered = 0.0
    for stem, _ in rise.standing_out(next(counts), next(counts), _SMALLEST_TOPIC):
        wider = rise.share(
            *(sum(not one.isdisjoint(stems | {stem}) for one in each) for each in (fresh, earlier))
        )
        if wider - covered >= _SMALLEST_TOPIC and len(topics) < _MOST_TOPICS:
            titles = [title for title, own in zip(new, fresh, strict=True) if stem in own]
            topics.append(shared_words(titles[:200], old, most=4, least=0.8))
            stems, covered = stems | {stem}, wider
    return (tuple(topics), min(covered, 1.0)) if covered >= _SMALLEST_OF_ALL_TOPICS else ((), 0.0)


def has_topic(titles: Iterable[str], topics: Iterable[str]) -> list[bool]:
    wanted = [stems for topic in topics if (stems := stems_in(topic))]
    return [any(stems <= stems_in(title) for stems in wanted) for title in titles]
