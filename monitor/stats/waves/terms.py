"""Turns titles into TF-IDF vectors, whose dot product says how alike two reports are."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, repeat
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from Stemmer import Stemmer

from monitor.stats.waves.cleaning import EMPTY_WORDS, WEAK_WORDS

HISTORY = 2500  # the earlier reports that say what is rare, and what is usual
_LONGEST_TITLE = 300
_REMEMBERED_WORDS = 30_000
# How much a term counts, against a whole word.
_PART, _WEAK, _PREFIX, _CHARACTER_PAIR, _COMPONENT_WORD = 0.7, 0.6, 0.5, 0.65, 0.5
# Every title is taken to have about three more words of its own, so that sharing one word is not a match.
_PADDING = 3.0

_UNSPACED = "\u0e00-\u0eff\u30a0-\u30ff\u3400-\u9fff"  # Thai, Lao, katakana and Chinese characters
_HIRAGANA = "\u3040-\u309f"  # mostly grammar
_WORD = re.compile(rf"[vV]?\d+(?:\.\d+)+|[{_UNSPACED}]+|(?:[^\W{_UNSPACED}{_HIRAGANA}]|[\u0900-\u0dff])+")
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
_IDENTIFIER_PART = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
# "[Bug]: ", "Datepicker: " or "Customer portal bug report - "
_TAG = re.compile(
    r"\s*(?:[\[【][^\]】]{0,40}[\]】]\W*)+|\W*(?:\w+ )?\w+ ?:\s"
    r"|\W*(?:\w+ ){0,4}(?i:report|ticket|feedback|request)(?::| [-:|])\s"
)
_LAST_TAG = re.compile(r"\s(?:\[[^\]]{1,40}\]|\([^)]{1,40}\)|\| .{1,40})$")

Terms = dict[str, float]

_stem = Stemmer("english").stemWord


def stems_in(title: str, weak_too: bool = False) -> set[str]:
    """Return the stems that could name a topic, or with `weak_too` all that say anything."""
    return set().union(*map(_stems_of, _plain(title).split(), repeat(weak_too)))


@lru_cache(_REMEMBERED_WORDS)
def _stems_of(text: str, weak_too: bool) -> list[str]:
    terms = [(term, weight) for term, weight in _add({}, text).items() if len(term) > 1]
    if weak_too:
        return [term for term, weight in terms if weight > _PREFIX]
    return [term for term, weight in terms if weight > _WEAK and not term[0].isdigit()]


def _add(terms: Terms, text: str, scale: float = 1.0) -> Terms:
    for word in _WORD.findall(text):
        for term, weight in _terms_of(word).items():
            if weight * scale > terms.get(term, 0):
                terms[term] = weight * scale
    return terms


@lru_cache(_REMEMBERED_WORDS)
def _terms_of(word: str) -> Terms:
    folded = word.casefold()
    if folded in EMPTY_WORDS:
        return {}
    if _IS_UNSPACED.match(word):
        pairs = (word[start : start + 2] for start in range(len(word) - 1))
        return {pair: _CHARACTER_PAIR for pair in pairs if pair not in EMPTY_WORDS}
    if folded.isdigit() or "." in folded:
        return {folded.removeprefix("v"): 1.0}
    whole = _stem(folded.replace("_", ""))
    parts = [part.lower() for part in parts_of(word)]
    stems = [_stem(part) for part in parts if part not in EMPTY_WORDS] if parts[1:] else [whole]
    # A word's first letters match what the stemmer misses: other languages, compounds and slips.
    terms = {f"{stem[:4]}~": _PREFIX for stem in stems} | dict.fromkeys(stems, _PART)
    return terms | {whole: _WEAK if folded in WEAK_WORDS else 1.0}


def words_in(title: str) -> list[str]:
    return _WORD.findall(_plain(title))


def parts_of(word: str) -> list[str]:
    """Split an identifier, such as FancyZones or max_size, into its words."""
    return _IDENTIFIER_PART.findall(word) if word.isascii() and "." not in word else []


def _plain(title: str) -> str:
    return normalize("NFKC", title[:_LONGEST_TITLE])


def vectors(titles: Sequence[str], components: Sequence[Sequence[str]]) -> tuple[csr_array, csr_array]:
    """Return a vector for each report, and the same with only the terms that say what happened."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    sizes, term_numbers, strengths, symptoms = [], array("q"), array("d"), array("b")
    for title, names in zip(titles, components, strict=True):
        every, said = _report_terms(_plain(title), names)
        sizes.append(len(every))
        term_numbers.extend(map(numbers.__getitem__, every))
        strengths.extend(every.values())
        symptoms.extend(term in said and "." not in term for term in every)  # a version is no symptom
    rows, terms, weights = (
        np.repeat(np.arange(len(sizes)), sizes),
        np.array(term_numbers),
        np.array(strengths),
    )
    weights *= _inverse_frequency(rows, terms)
    weights /= np.sqrt(np.bincount(rows, weights**2, len(titles)) + _PADDING)[rows]
    shape = len(titles), len(numbers)
    return sparse(weights, rows, terms, shape), sparse(weights * symptoms, rows, terms, shape)


def _report_terms(title: str, components: Sequence[str]) -> tuple[Terms, Terms]:
    """Return all of a report's terms, and those of its title without the tags at its ends."""
    start = match.end() if (match := _TAG.match(title)) else 0
    end = match.start() if (match := _LAST_TAG.search(title, start)) else len(title)
    said = _add({}, title[start:end])
    every = _add(said.copy(), f"{title[:start]} {title[end:]}")
    for component in components:
        _add(every, component, _COMPONENT_WORD)[f"in {component}"] = 1.0
    return every, said


def sparse(
    values: NDArray[np.float64], rows: NDArray[np.int64], columns: NDArray[np.int64], shape: tuple[int, int]
) -> csr_array:
    entries: Any = values.astype(np.float32), (rows.astype(np.int32), columns.astype(np.int32))
    return csr_array(entries, shape=shape)


def _inverse_frequency(rows: NDArray[np.int64], terms: NDArray[np.int64]) -> NDArray[np.float64]:
    """Weigh each term by its rarity in earlier reports only, so later ones change nothing. 1 is rare."""
    surprise = np.log((np.minimum(rows, HISTORY) + 5) / (seen_before(rows, terms) + 4))
    return np.asarray((surprise / np.log(HISTORY / 10)) ** 0.7)


def seen_before(rows: NDArray[np.int64], values: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each value, how many of the HISTORY rows before its own have it too."""
    keys = values * (rows.max(initial=0) + HISTORY + 1) + rows
    order = np.argsort(keys)
    keys, earlier = keys[order], keys
    earlier[order] = np.arange(len(keys)) - np.searchsorted(keys, keys - HISTORY)
    return np.asarray(earlier)
