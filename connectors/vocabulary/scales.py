"""Puts every tracker's words for severity, type, resolution and state on one scale."""

import re
import unicodedata
from functools import cache, lru_cache

from connectors.vocabulary.languages import entries, fold, meanings, words

SEVERITIES = ("trivial", "minor", "normal", "major", "critical", "blocker")
TYPES = ("defect", "enhancement", "task")
RESOLUTIONS = ("fixed", "duplicate", "invalid", "wontfix", "worksforme", "incomplete")
DISMISSED = ("duplicate", "invalid")  # reports that are not counted, whichever field says so

_FIELD_NAME = re.compile(
    r"^(?:severity|sev|priority|prio|pri|type|kind|resolution)(?=[\W_\d])", re.IGNORECASE
)
_PART_BREAK = re.compile(r"[;,:/()\[\]]|\s[-–—]\s")
_LEADING_RANK = re.compile(r"^\W*[sp]?\d+[\W_]+", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:(s)(?:ev|everity)?|(p)(?:ri|rio|riority)?)[sp]?(\d)")
_TOKEN = re.compile(r"[^\W_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_UNSPACED = re.compile("[\u1100-\u11ff\u3040-\u9fff]")  # Korean, Japanese and Chinese, once folded
_LONGEST_WORD = 200


def tokens(text: str) -> list[str]:
    """The folded words of "Production Bug", "production_bug" or "ProductionBug"."""
    return [fold(token) for token in _TOKEN.findall(_CAMEL_HUMP.sub(" ", unicodedata.normalize("NFC", text)))]


@lru_cache(maxsize=8192)
def listed_meaning(scale: str, word: str) -> str | None:
    """The meaning of a word that is on the list as it stands, but for a rank or the field's name."""
    if len(word) > _LONGEST_WORD:
        return None
    known = meanings(scale)
    parts = [word, *_PART_BREAK.split(word)]
    # A name comes before a number: sites disagree on whether P1 or P0 is the top, not on "P1 - Blocker".
    names = [fold(_LEADING_RANK.sub("", _FIELD_NAME.sub("", part.strip()))) for part in parts]
    ranks = [(rank[1] or rank[2]) + rank[3] for part in parts if (rank := _NUMBERED.fullmatch(fold(part)))]
    names = [name for name in names if not _NUMBERED.fullmatch(name)]
    found = [known[name].replace("bug", "defect") for name in names + ranks if name in known]
    return min(found, key=lambda meaning: meaning not in ("defect", *DISMISSED), default=None)


@lru_cache(maxsize=4096)
def severity_of(word: str) -> str | None:
    """One of SEVERITIES, or None for a word that is not known. "Major bug" and "Sev 2 High" are major."""
    if found := listed_meaning("severity", word):
        return found
    parts = tokens(word[:_LONGEST_WORD])
    if _is_denied(parts):
        return None
    named = {meanings("severity").get(part) for part in parts if not _NUMBERED.fullmatch(part)} - {None}
    ranks = (listed_meaning("severity", part) for part in parts if _NUMBERED.fullmatch(part))
    return named.pop() if len(named) == 1 else next(ranks, None)


@lru_cache(maxsize=4096)
def type_of(word: str) -> str | None:
    """One of TYPES, or None for a word that is not known.

    "Bug;Feature", "Production Bug" and "Defect Sub-task" are defects. Any other compound goes by its last
    word, so a "Regression Test" is a task.
    """
    found, parts = listed_meaning("type", word), tokens(word[:_LONGEST_WORD])
    if found == "defect" or not parts or _is_denied(parts):
        return found
    return "defect" if any(map(_names_a_bug, parts)) else found or listed_meaning("type", parts[-1])


@lru_cache(maxsize=4096)
def resolution_of(word: str) -> str | None:
    """One of RESOLUTIONS, or None for a word that is not known or means none ("Unresolved", "---").

    "Closed as duplicate" and "Duplicate of #12" are duplicates. "Possible duplicate" is not.
    """
    if found := listed_meaning("resolution", word):
        return found
    parts = [part for part in tokens(word[:_LONGEST_WORD]) if not part.isdecimal()]
    while parts and parts[0] in words("other", "marked"):
        parts.pop(0)
    for end in range(len(parts), 0, -1):
        if found := meanings("resolution").get("".join(parts[:end])):
            return found
        if parts[end - 1] not in words("other", "marked") | words("other", "issue"):
            break
    return None


def state_of(status: str) -> str | None:
    """Whether a status says "open" or "closed", or None if it is not known to say either."""
    state = "closed" if resolution_of(status) in DISMISSED else listed_meaning("state", status)
    return None if state == "unresolved" else state


def is_unset(word: str) -> bool:
    """Whether this is a tracker's way to write an empty field: --, N/A or None."""
    return not fold(word) or fold(word) in words("other", "unset")


def is_unresolved(resolution: str) -> bool:
    """Whether this is a tracker's way to write that there is no resolution: ---, Unresolved or open."""
    return is_unset(resolution) or meanings("state").get(fold(resolution)) in ("open", "unresolved")


@lru_cache(maxsize=64)
def is_yes(word: str) -> bool:
    return fold(word) in words("other", "yes")


def is_repaired(resolution: str) -> bool:
    return fold(resolution) in words("other", "repaired")


def _is_denied(parts: list[str]) -> bool:
    denials = words("other", "not")
    return any(part in denials or any(no in part for no in _unspaced("other", "not")) for part in parts)


def _names_a_bug(part: str) -> bool:
    """German joins its compounds, and Asian scripts have no spaces. "Debug" and "default" name no bug."""
    return (
        part in words("type", "bug")
        or part.endswith(("fehler", "defect"))
        or any(noun in part for noun in _unspaced("type", "bug"))
        or (bool(_UNSPACED.search(part)) and "bug" in part)
    )


@cache
def _unspaced(section: str, meaning: str) -> list[str]:
    folded = (fold(word) for name, _, word in entries(section) if name == meaning)
    return [word for word in folded if _UNSPACED.search(word)]
