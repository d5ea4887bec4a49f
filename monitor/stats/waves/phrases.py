"""Puts what several titles share into a few words."""

from collections import Counter
from collections.abc import Sequence

from monitor.stats.waves.cleaning import EMPTY_WORDS
from monitor.stats.waves.terms import parts_of, stems_in, words_in

SAMPLE = 30
_TEMPLATE_SHARE = 0.7
_WORTH_SAYING = 0.4  # a word in fewer of the titles counts against the title that has it


def shared_words(titles: Sequence[str], others: Sequence[str], most: int = 6, least: float = 0.5) -> str:
    """The words in `least` of the titles or more, as the most typical one has them.

    Those that most of the latest `others` have too are a template's, and are left out.
    """
    shares, usual = _shares(titles), _shares(others[-SAMPLE:])
    shares = {stem: share for stem, share in shares.items() if usual.get(stem, 0) < _TEMPLATE_SHARE} or shares
    least = min(least, max(shares.values(), default=0))
    shares = {stem: share for stem, share in shares.items() if share >= least}
    choices = []
    for title in titles:
        words = [piece for word in words_in(title) for piece in _pieces(word, shares)]
        said: set[str] = set()
        worth: dict[int, float] = {}
        for place, word in enumerate(words):
            if stems := (stems_in(word, weak_too=True) & shares.keys()) - said:
                worth[place] = max(shares[stem] for stem in stems) - _WORTH_SAYING
                said |= stems | _joined(words[max(0, place - 1)], word)
        kept = sorted(worth, key=lambda place: -worth[place])[:most]
        choices.append((sum(worth[place] for place in kept), _phrase(words, sorted(kept))))
    return max(choices, key=lambda choice: (bool(choice[1]), choice[0]))[1] or titles[-1]


def _shares(titles: Sequence[str]) -> dict[str, float]:
    holders = Counter(stem for title in titles for stem in stems_in(title, weak_too=True))
    return {stem: count / len(titles) for stem, count in holders.items()}


def _pieces(word: str, shared: dict[str, float]) -> list[str]:
    """An identifier stays whole, unless the titles share only some of it."""
    parts = parts_of(word)
    return parts if parts[1:] and not stems_in(word.lower(), weak_too=True) <= shared.keys() else [word]


def _joined(first: str, second: str) -> set[str]:
    """To say "tool bar" is to have said "toolbar"."""
    return stems_in(f"{first}{second}".lower())


def _phrase(words: Sequence[str], kept: Sequence[int]) -> str:
    """The kept words, and the little ones that join two of them, as in "stalls after resume"."""
    phrase: list[str] = []
    for previous, place in zip([None, *kept], kept, strict=False):
        between = [] if previous is None else words[previous + 1 : place]
        joins = len(between) <= 2 and all(word.casefold() in EMPTY_WORDS and word[1:] for word in between)
        phrase += [*(between if joins else ()), words[place]]
    return " ".join(phrase)
