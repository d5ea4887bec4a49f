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
_ENDING = re.compile("(?<=[a-z]{5})(?:ee|[aeioy])$|(?<=[а-яіє]{3})(?:[ыио]и|[ая]я|[ое]е|[аео])$")
_ISSUE_KEY = re.compile(r"\b[A-Z][A-Z\d]*-\d+\b")
_LONGEST_WORD = 200


def tokens(text: str) -> list[str]:
    """The folded words of "Production Bug", "production_bug" or "ProductionBug"."""
    return [fold(token) for token in _TOKEN.findall(_CAMEL_HUMP.sub(" ", unicodedata.normalize("NFC", text)))]


@lru_cache(maxsize=8192)
def listed_meaning(scale: str, word: str) -> str | None:
    """The meaning of a word that is on the list as it stands, but for a rank or the field's name."""
    if len(word) > _LONGEST_WORD:
        return None
    parts = [word, *_PART_BREAK.split(word)]
    # A name comes before a number: sites disagree on whether P1 or P0 is the top, not on "P1 - Blocker".
    names = [fold(_LEADING_RANK.sub("", _FIELD_NAME.sub("", part.strip()))) for part in parts]
    ranks = [(rank[1] or rank[2]) + rank[3] for part in parts if (rank := _NUMBERED.fullmatch(fold(part)))]
    names = [name for name in names if not _NUMBERED.fullmatch(name)]
    found = [known.replace("bug", "defect") for name in names + ranks if (known := _look_up(scale, name))]
    return min(found, key=lambda meaning: meaning not in ("defect", *DISMISSED), default=None)


def _look_up(scale: str, name: str) -> str | None:
    """An adjective agrees with whatever a tracker calls the field or the issue, so any ending will do."""
    return meanings(scale).get(name) or _stems(scale).get(_ENDING.sub("", name))


@cache
def _stems(scale: str) -> dict[str, str]:
    adjectives = {} if scale == "type" else meanings(scale)
    return {_ENDING.sub("", name): meaning for name, meaning in adjectives.items()}


@lru_cache(maxsize=4096)
def severity_of(word: str) -> str | None:
    """One of SEVERITIES, or None for a word that is not known. "Major bug" and "Sev 2 High" are major."""
    if found := listed_meaning("severity", word):
        return found
    parts = tokens(word[:_LONGEST_WORD])
    if _is_denied(parts):
        return None
    named = {_look_up("severity", part) for part in parts if not _NUMBERED.fullmatch(part)} - {None}
    ranks = (listed_meaning("severity", part) for part in parts if _NUMBERED.fullmatch(part))
    return named.pop() if len(named) == 1 else next(ranks, None)


@lru_cache(maxsize=4096)
def type_of(word: str) -> str | None:
    """One of TYPES, or None for a word that is not known.

    "Bug;Feature", "Production Bug" and "Defect Sub-task" are defects. Any other compound goes by its last
    word, so a "Regression Test" is a task, or else by its first, as "Error de producción" does.
    """
    found, parts = listed_meaning("type", word), tokens(word[:_LONGEST_WORD])
    if found == "defect" or not parts or _is_denied(parts):
        return found
    if any(names_a_bug(part) or _holds_a_bug(part) for part in parts):
        return "defect"
    return found or listed_meaning("type", parts[-1]) or listed_meaning("type", parts[0])


@lru_cache(maxsize=4096)
def resolution_of(word: str) -> str | None:
    """One of RESOLUTIONS, or None for a word that is not known or means none ("Unresolved", "---").

    "Closed as duplicate" and "Duplicate of #12" are duplicates. "Possible duplicate" is not.
    """
    phrase = _ISSUE_KEY.sub("", word[:_LONGEST_WORD])
    whole = listed_meaning("resolution", word) or _phrase_meaning(phrase)
    said = [whole, *map(_phrase_meaning, _PART_BREAK.split(phrase))]
    return next((meaning for meaning in said if meaning in DISMISSED), whole)


def _phrase_meaning(phrase: str) -> str | None:
    parts = [part for part in tokens(phrase) if not part.isdecimal()]
    while parts and parts[0] in words("other", "marked"):
        parts.pop(0)
    for end in range(len(parts), 0, -1):
        if found := _look_up("resolution", "".join(parts[:end])):
            return found
        if parts[end - 1] not in words("other", "marked") | words("other", "issue"):
            break
    return "invalid" if _says_no_bug(parts) else None


def _says_no_bug(parts: list[str]) -> bool:
    """A denial and a word for a fault, with only small words besides: "Ce n'est pas un bug"."""
    denials, faults = words("other", "not"), words("type", "bug") | words("other", "fault")
    rest = [part for part in parts if part not in denials and part not in words("other", "marked")]
    is_bare = all(len(part) <= 3 for part in rest[:-1]) and rest[-1:] != [] and rest[-1] in faults
    return is_bare and not denials.isdisjoint(parts)


def state_of(status: str) -> str | None:
    """Whether a status says "open" or "closed", or None if it is not known to say either."""
    state = "closed" if resolution_of(status) in DISMISSED else listed_meaning("state", status)
    return None if state == "unresolved" else state


def is_unset(word: str) -> bool:
    """Whether this is a tracker's way to write an empty field: --, N/A or None."""
    return not fold(word) or fold(word) in words("other", "unset")


def is_unresolved(resolution: str) -> bool:
    """Whether this is a tracker's way to write that there is no resolution: ---, Unresolved or open."""
    return is_unset(resolution) or _look_up("state", fold(resolution)) in ("open", "unresolved")


@lru_cache(maxsize=64)
def is_yes(word: str) -> bool:
    return fold(word) in words("other", "yes")


def is_repaired(resolution: str) -> bool:
    return fold(resolution) in words("other", "repaired")


def _is_denied(parts: list[str]) -> bool:
    denials = words("other", "not") | words("other", "about_bugs")
    return any(part in denials or any(no in part for no in _unspaced("other", "not")) for part in parts)


def names_a_bug(part: str) -> bool:
    """Whether a folded word names a bug, even as a compound such as "Programmfehler". "Debug" does not."""
    return part in words("type", "bug") or part.endswith(tuple(words("other", "bug_ending")))


def is_unspaced(word: str) -> bool:
    return bool(_UNSPACED.search(word))


def _holds_a_bug(part: str) -> bool:
    """Whether a word for a bug stands within Asian text, which has no spaces."""
    return is_unspaced(part) and any(noun in part for noun in ("bug", *_unspaced("type", "bug")))


@cache
def _unspaced(section: str, meaning: str) -> list[str]:
    folded = (fold(word) for name, _, word in entries(section) if name == meaning)
    return [word for word in folded if is_unspaced(word)]
