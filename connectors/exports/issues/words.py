"""Works out an issue's state, type, severity and the like from the words in its row."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import repeat

import numpy as np

from connectors.bug import FIELDS
from connectors.exports.bugs import Array, shared_column
from connectors.exports.columns.dates import is_blank
from connectors.exports.columns.headers import LIST_FIELDS
from connectors.exports.problems import quoted_list
from connectors.vocabulary import (
    DISMISSED,
    fold,
    is_unresolved,
    is_unset,
    is_yes,
    languages,
    resolution_of,
    state_of,
    type_of,
)
from connectors.vocabulary.labels import Marks, read_labels

_FLAGS = {"is_closed": ("open", "closed"), "is_open": ("closed", "open")}  # what no and yes say
_SORTS_OF_BUG = re.compile("regression|crash", re.IGNORECASE)
_LABEL_BREAK = re.compile(r"[,|\n]")
_NAME_IN_OBJECT = re.compile(r"""name['"]: ?(['"])(.*?)\1""")
_STATE_FIELDS = ("status_category", "status", "resolution", "reason")


class WordReader:
    """Reads one file's rows. Caching lets a million bugs share one copy of each word."""

    def __init__(self, by_labels: bool, use_priority: bool, by_milestone: bool) -> None:
        """With `by_labels`, the labels say what the row has no word for, as on GitHub.

        With `by_milestone`, the column of versions is one of milestones.
        """
        self._by_labels, self._use_priority, self._by_milestone = by_labels, use_priority, by_milestone
        self._readers: dict[str, Callable[[str], object]] = {
            name: cache(_values if name in LIST_FIELDS else _word) for name in (*FIELDS, "priority")
        }
        self._readers |= {"label": cache(_labels), "assignee": lru_cache(4096)(_is_assigned)}
        self._state, self._marks = cache(_state), cache(_marks)
        self._guessed: Counter[tuple[bool, str]] = Counter()

    def read(self, columns: Mapping[str, list[str]]) -> dict[str, Array]:
        size = len(columns["created"])

        def column(field: str, read: Callable[[str], object] | None = None) -> Array:
            read = read or self._readers[field]
            if field in columns:
                return shared_column(map(read, columns[field]))
            return np.broadcast_to(shared_column([read("")]), size)

        found = {field.attribute: column(name) for name, field in FIELDS.items()}
        found["assigned"] = column("assignee", None if "assignee" in columns else lambda _: None)
        if self._use_priority and "priority" in columns:
            found["severity"] = np.where(found["severity"] == "", column("priority"), found["severity"])
        if self._by_labels:
            marks = column("label", self._marks)
            pairs = zip(found["type"], marks, strict=True)
            found["type"] = shared_column(own if type_of(own) else mark.type or own for own, mark in pairs)
            if self._by_milestone:
                pairs = zip(found["versions"], marks, strict=True)
                found["found_in"] = shared_column(own and mark.versions for own, mark in pairs)
            for name in ("severity", "versions", "components"):
                pairs = zip(found[name], marks, strict=True)
                found[name] = shared_column(own or getattr(mark, name) for own, mark in pairs)

        texts = [columns.get(field, repeat("", size)) for field in _STATE_FIELDS]
        for flag in columns.keys() & _FLAGS:
            texts[0] = [cell and _FLAGS[flag][is_yes(cell)] for cell in columns[flag]]
        undated: Iterable[bool | None] = repeat(None)
        if "resolved" in columns:
            undated = map(is_blank, columns["resolved"])
        is_open, resolutions, guesses = zip(*map(self._state, *texts, undated), strict=True)
        self._guessed.update(filter(None, guesses))
        return found | {"is_open": np.array(is_open, bool), "resolution": shared_column(resolutions)}

    def notes(self) -> Iterator[str]:
        for is_open, state in ((True, "open"), (False, "closed, since they have a resolution")):
            if counts := {word: n for (guess, word), n in self._guessed.most_common() if guess == is_open}:
                statuses = quoted_list(list(counts), most=6)
                yield f"issues with the status {statuses} ({sum(counts.values()):,}) are counted as {state}."


def _word(text: str) -> str:
    return text if text.strip("-") else ""  # Bugzilla writes dashes for "not set"


def _is_assigned(name: str) -> bool:
    """Bugzilla has no empty assignee, and writes "nobody@example.org" or "Nobody; OK to take it"."""
    names = (name, re.split("[@;]", name)[0])
    return not is_unset(name) and languages.words("other", "nobody").isdisjoint(map(fold, names))


def _values(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(_word, map(str.strip, text.split(";")))))


def _labels(text: str) -> tuple[str, ...]:
    if text.startswith(("['", '["', "[]")) and text.endswith("]"):  # a list, as a script prints it
        text = text[1:-1].replace("'", "").replace('"', "")
    elif text.startswith("[{"):
        text = ";".join(name for _, name in _NAME_IN_OBJECT.findall(text))
    return _values(_LABEL_BREAK.sub(";", text))


def _marks(text: str) -> Marks:
    return read_labels(_labels(text))


def typed_share(labels: list[str]) -> float:
    """The share of the cells whose labels give a type. "Regression" and "crash" are as often sorts of bug."""
    return sum(bool(_marks(_SORTS_OF_BUG.sub("", text)).type) for text in labels) / len(labels)


def _state(
    category: str, status: str, resolution: str, reasons: str, undated: bool | None
) -> tuple[bool, str, tuple[bool, str] | None]:
    """Whether the issue is open, its resolution, and the state and status if that was a guess.

    `undated` says that it has no date of closing, and is None in a file without such dates.
    """
    reasons = reasons.replace(", ", ";")  # Redmine lists an issue's relations so
    says_none = bool(resolution) and is_unresolved(resolution)
    resolution = "" if is_unresolved(resolution) else resolution
    guess = None
    # A reopened issue may keep its old resolution and date, so the status comes first.
    if state := state_of(category) or state_of(status):
        is_open = state == "open"
    elif (
        resolution_of(resolution)
        or undated is False
        or resolution_of(status) in ("fixed", "worksforme")
        or any(resolution_of(reason) in DISMISSED for reason in _values(reasons))
    ):
        is_open = False
    else:
        # An unknown resolution may be a language's word for "unresolved". An empty date bears that out.
        is_open = bool(undated) or not resolution
        guess = (is_open, status) if status and (undated is None or resolution) and not says_none else None
    if is_open:
        return True, resolution, guess
    # Of several fields, one may say "duplicate" while the workflow fills another with "fixed".
    words = [*filter(None, [resolution]), *filter(resolution_of, _values(reasons))]
    return False, min(words, key=lambda word: resolution_of(word) not in DISMISSED, default=""), guess
