"""Turns titles into vectors, whose product says how alike two reports are."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from Stemmer import Stemmer

from monitor.stats.waves.vocabulary import EMPTY_WORDS, WEAK_WORDS

HISTORY = 2500  # the earlier reports that say what is rare, and what is usual
_LONGEST_TITLE = 300
# How much a term counts, against a whole word.
_PART, _WEAK, _PREFIX, _CHARACTER_PAIR, _COMPONENT_WORD = 0.7, 0.6, 0.5, 0.65, 0.5
# Every title is taken to have about three more words of its own, so that sharing one word is not a match.
_PADDING = 3.0

_UNSPACED = "\u0e00-\u0eff\u30a0-\u30ff\u3400-\u9fff"  # Thai, Lao, katakana and Chinese characters
_HIRAGANA = "\u3040-\u309f"  # mostly grammar
_WORD = re.compile(rf"[vV]?\d+(?:\.\d+)+|[{_UNSPACED}]+|(?:[^\W{_UNSPACED}{_HIRAGANA}]|[\u0900-\u0dff])+")
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
_IDENTIFIER_PART = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_TAG = re.compile(r"\s*(?:[\[【][^\]】]{0,40}[\]】]\W*)+|\W*(?:\w+ )?\w+ ?:\s")  # "[Bug]: " or "Datepicker: "

Terms = dict[str, float]


class Reader:
    """Reads titles, and remembers each word's terms."""

    def __init__(self) -> None:
        self._stem = Stemmer("english").stemWord
        self.terms_of = lru_cache(maxsize=None)(self._terms_of)

    def read(self, title: str, components: Sequence[str]) -> tuple[Terms, set[str]]:
        """All its terms, and those that tell what happened, unlike a leading tag, component or version."""
        title = _plain(title)
        tag = match[0] if (match := _TAG.match(title)) else ""
        terms = self._add({}, title[len(tag) :])
        telling = {term for term in terms if "." not in term}
        self._add(terms, tag)
        for component in components:
            self._add(terms, component, _COMPONENT_WORD)[f"in {component}"] = 1.0
        return terms, telling

    def stems(self, title: str, weak_too: bool = False) -> set[str]:
        """Of the words that could name a topic, or of all that say anything."""
        terms = self._add({}, _plain(title)).items()
        if weak_too:
            return {term for term, weight in terms if weight > _PREFIX}
        return {term for term, weight in terms if weight > _WEAK and len(term) > 1 and not term[0].isdigit()}

    def _add(self, terms: Terms, text: str, scale: float = 1.0) -> Terms:
        for word in _WORD.findall(text):
            for term, weight in self.terms_of(word).items():
                if weight * scale > terms.get(term, 0):
                    terms[term] = weight * scale
        return terms

    def _terms_of(self, word: str) -> Terms:
        folded = word.casefold()
        if folded in EMPTY_WORDS:
            return {}
        if _IS_UNSPACED.match(word):
            pairs = (word[start : start + 2] for start in range(len(word) - 1))
            return {pair: _CHARACTER_PAIR for pair in pairs if pair not in EMPTY_WORDS}
        if folded.isdigit() or "." in folded:
            return {folded.removeprefix("v"): 1.0}
        whole = self._stem(folded.replace("_", ""))
        parts = [part.lower() for part in parts_of(word)]
        stems = [self._stem(part) for part in parts if part not in EMPTY_WORDS] if parts[1:] else [whole]
        # A word's first letters match what the stemmer misses: other languages, compounds and slips.
        terms = {f"{stem[:4]}~": _PREFIX for stem in stems} | dict.fromkeys(stems, _PART)
        return terms | {whole: _WEAK if folded in WEAK_WORDS else 1.0}


def words_in(title: str) -> list[str]:
    return _WORD.findall(_plain(title))


def parts_of(word: str) -> list[str]:
    """Of an identifier, such as FancyZones or max_size."""
    return _IDENTIFIER_PART.findall(word) if word.isascii() and "." not in word else []


def _plain(title: str) -> str:
    return normalize("NFKC", title[:_LONGEST_TITLE])


def vectors(
    reader: Reader, titles: Sequence[str], components: Sequence[Sequence[str]]
) -> tuple[csr_array, csr_array]:
    """A row for each report, oldest first; and the same rows with only their telling terms."""
    numbers: dict[str, int] = {}
    columns: list[int] = []
    strengths: list[float] = []
    tells: list[bool] = []
    starts = [0]
    for title, names in zip(titles, components, strict=True):
        terms, telling = reader.read(title, names)
        columns += [numbers.setdefault(term, len(numbers)) for term in terms]
        strengths += terms.values()
        tells += [term in telling for term in terms]
        starts.append(len(columns))
    rows, indices = np.repeat(np.arange(len(titles)), np.diff(starts)), np.array(columns, dtype=np.int64)
    weights = np.array(strengths) * _rarity(rows, indices)
    weights /= np.sqrt(np.bincount(rows, weights**2, len(titles)) + _PADDING)[rows]

    def matrix(values: NDArray[np.float64]) -> csr_array:
        return sparse(values, rows, indices, (len(titles), len(numbers)))

    return matrix(weights), matrix(weights * np.array(tells))


def sparse(
    values: NDArray[np.float64], rows: NDArray[np.int64], columns: NDArray[np.int64], shape: tuple[int, int]
) -> csr_array:
    entries: Any = values.astype(np.float32), (rows.astype(np.int32), columns.astype(np.int32))
    return csr_array(entries, shape=shape)


def _rarity(rows: NDArray[np.int64], terms: NDArray[np.int64]) -> NDArray[np.float64]:
    """Of each term among the reports before its own, so that nothing later changes it. About 1 if rare."""
    surprise = np.log((np.minimum(rows, HISTORY) + 5) / (seen_before(rows, terms) + 4))
    return np.asarray((surprise / np.log(HISTORY / 10)) ** 0.7)


def seen_before(rows: NDArray[np.int64], values: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each value, how many of the HISTORY rows before its own have it too."""
    keys = values * (rows.max(initial=0) + HISTORY + 1) + rows
    order, earlier = np.argsort(keys), np.empty_like(keys)
    earlier[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order] - HISTORY)
    return np.asarray(earlier)
