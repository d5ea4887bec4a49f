"""Trackers' words, in one file for each language.

A file has sections, such as [severity]. Each line gives a meaning and the words for it, parted by bars.
`cerrad[o,a]` stands for both endings. Case, accents, spacing and punctuation do not matter.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

# Kana keep their voicing marks, and Indian scripts and Thai their vowels.
_ACCENTS_AND_PUNCTUATION = re.compile(r"[^\w\u3099\u309a\u0900-\u096f\u0980-\u0e7f]|_")
_ENDINGS = re.compile(r"\[(.*?)\]")


def fold(text: str) -> str:
    """Text without its case, accents, spacing and punctuation, for comparing words."""
    folded = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    return _ACCENTS_AND_PUNCTUATION.sub("", folded)


@cache
def meanings(section: str) -> dict[str, str]:
    """Each folded word of a section, with its meaning."""
    return {fold(word): meaning for meaning, _, word in entries(section)}


@cache
def words(section: str, meaning: str) -> frozenset[str]:
    return frozenset(fold(word) for name, _, word in entries(section) if name == meaning)


def entries(section: str) -> Iterator[tuple[str, int, str]]:
    """Each word of a section, after its meaning and its place among its language's words for that."""
    for meaning, listed in _sections()[section]:
        for place, word in enumerate(listed.split("|")):
            yield from ((meaning, place, form) for form in _forms(word.strip()))


def _forms(word: str) -> list[str]:
    start, *rest = _ENDINGS.split(word, maxsplit=1)
    return [start + end + tail for end in rest[0].split(",") for tail in _forms(rest[1])] if rest else [word]


@cache
def _sections() -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = {}
    for file in sorted(files(__name__).iterdir(), key=lambda file: file.name):
        if file.name.endswith(".txt"):
            for line in file.read_text("utf-8").replace("\n    ", " ").splitlines():
                if line.startswith("["):
                    section = sections.setdefault(line.strip("[]"), [])
                elif line and not line.startswith("#"):
                    meaning, _, listed = line.partition(" = ")
                    section.append((meaning, listed))
    return sections
