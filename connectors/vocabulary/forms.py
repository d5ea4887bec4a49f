"""Finds the version and the component in the Markdown that an issue form leaves in an issue's body."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from connectors.rest.values import storable
from connectors.settings import Settings
from connectors.vocabulary.labels import IssueFields, read_labels
from connectors.vocabulary.languages import fold

_LONGEST_HEADING = 200
_LONGEST_COMPONENT = 60  # anything longer is prose, and no body is to be stored
_MOST_COMPONENT_WORDS = 6
_MOST_COMPONENTS = 10
_HEADING_OR_FENCE = re.compile(r"^(?:### +(.+)|(`{3,}|~{3,})[^`\n]*)$", re.MULTILINE)
_ASIDE = re.compile(r"\([^()]*\)")
_WORD = re.compile(r"[^\W_]+")
_CHECKBOX = re.compile(r"[-*] \[([ xX])\] +(.+)")
_VERSION = re.compile(
    r"(?<![\w.])(v ?|v\.|version)?([0-9]{1,4}(?:\.[0-9]{1,8}){1,3}(?:\.x)?|[0-9]{1,4}\.x)(?![0-9])"
    r"(?:[-.]?(alpha|beta|rc|[ab](?=[0-9]))[-.]?([0-9]{0,3})\b)?",
    re.IGNORECASE,
)
_HOST_OR_DATE = re.compile(r"://[^/\s]+|\b[0-3]?[0-9]\.[01][0-9]\.20[0-9]{2}\b")
_WHOLE_NUMBER = re.compile(r"\W*(?:v|version)? ?([0-9]{1,4})(?: +\(.*\))?\W*", re.IGNORECASE)


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_VERSION_WORDS = _set("version versions release")
_COMPONENT_WORDS = _set("component components area areas module modules package packages subsystem")
# What a heading may hold besides, and still ask about nothing else.
_FILLER = _set(
    """a about affect affected affects and app application apply are at bug build by can causing commit
    current currently did do does encounter encountered exact experiencing feature for found has hash have
    impacted in info information installed involved is issue it name number occur occurs of on or our please
    problem product project provide related relate relates relevant report reporting reproduce run running s
    see seeing select server sha software specify tag that the this to use used using was were what where
    which with you your"""
)
# A version of one of these is the reporter's setting, or one that does not have the bug.
_OTHER_VERSIONS = _set(
    """os operating system platform kernel linux ubuntu debian fedora windows macos ios android distribution
    browser chrome firefox safari python pip node nodejs npm yarn pnpm java jdk go golang rust rustc ruby php
    net dotnet compiler gcc clang cmake runtime sdk git cuda gpu docker kubernetes helm terraform database
    driver firmware ide editor vscode xcode react typescript dependency dependencies other last previous
    working worked works good latest checked fixed fix target expected notes"""
)
_NO_ANSWER = frozenset(
    map(fold, ("", "no response", "none", "n/a", "unknown", "not sure", "unsure", "I don't know"))
)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _named(headings: tuple[str, ...]) -> tuple[str, ...]:
    if not all(map(fold, headings)):
        raise ValueError("has an empty heading")
    return headings


_Headings = Annotated[tuple[str, ...], BeforeValidator(_listed), AfterValidator(_named)]


class Form(Settings):
    """A source's own headings. None stands for the usual ones, and an empty list for none at all."""

    version: _Headings | None = None
    component: _Headings | None = None


USUAL_FORM = Form()


def with_answers(fields: IssueFields, body: str, form: Form, product: str) -> IssueFields:
    """Add the form's version and component where no label gives them. `product` is owner/repository."""
    if "### " not in body:
        return fields
    answers = list(_answers(body.replace("\r\n", "\n")))
    found = fields.copy()
    if not read_labels(fields["labels"]).versions:
        asked = _under(answers, form.version, _VERSION_WORDS, product)
        version = next(filter(None, (_version(answer, product) for answer in asked)), "")
        if version and version not in (name.lower().removeprefix("v") for name in fields["versions"]):
            found["versions"] += (version,)
        if version and fields["fix_versions"]:
            found["found_in"] = (version,)
    if not fields["components"]:
        components = map(_components, _under(answers, form.component, _COMPONENT_WORDS, product))
        found["components"] = next(filter(None, components), ())
    return found


def _answers(body: str) -> Iterator[tuple[str, str]]:
    """Each heading with the text under it. A line in a block of code is no heading."""
    heading, start, fence = "", 0, ""
    for line in _HEADING_OR_FENCE.finditer(body):
        if fence:
            fence = "" if line[2] and line[0].rstrip() == line[2] and line[2].startswith(fence) else fence
        elif line[2]:
            fence = line[2] if body.find(f"\n{line[2]}", line.end()) >= 0 else ""
        else:
            yield heading, body[start : line.start()]
            heading, start = line[1][:_LONGEST_HEADING], line.end()
    yield heading, body[start:]


def _under(
    answers: list[tuple[str, str]], named: tuple[str, ...] | None, subjects: frozenset[str], product: str
) -> list[str]:
    """The answers under the headings that ask for one thing, the surest first."""
    # An answer may hold a heading of its own, which is seldom laid out as the form's are.
    answers = sorted(answers, key=lambda pair: (pair[1][:2] != "\n\n", "\n\n" in pair[1].strip()))
    if named is not None:
        return [answer for name in named for heading, answer in answers if fold(heading) == fold(name)]
    fits = [(_fit(heading, subjects, product), answer) for heading, answer in answers]
    sure = [answer for fit, answer in sorted(fits, key=lambda pair: -pair[0]) if fit > 1]
    likely = [answer for fit, answer in fits if fit == 1]
    return sure or (likely if len(likely) == 1 else [])


@lru_cache(maxsize=4096)
def _fit(heading: str, subjects: frozenset[str], product: str) -> int:
    """Rank a heading: 3 if it names the product, 2 for a plain "Version", 1 for an unknown thing's, or 0."""
    words = _WORD.findall(_ASIDE.sub("", heading).casefold())
    if subjects.isdisjoint(words):
        return 0
    rest = [word for word in words if word not in subjects and word not in _FILLER]
    if not rest:
        return 2
    if _names(rest, product):
        return 3
    asks_version = not {"version", "versions"}.isdisjoint(subjects.intersection(words))
    return int(asks_version and len(rest) <= 3 and _OTHER_VERSIONS.isdisjoint(rest))


def _names(words: Sequence[str], product: str) -> bool:
    """Whether they stand for the product, as "Widget" does for acme/python-widget and "Python" does not."""
    if "".join(words) == fold(product.rpartition("/")[2]):
        return bool(words)
    return set(words) <= set(_WORD.findall(product.casefold())) and not _OTHER_VERSIONS.issuperset(words)


def _lines(answer: str) -> list[str]:
    """Keep an answer's ticked boxes if it has boxes, and else its lines of text."""
    lines = [line.strip() for line in answer[:2000].splitlines()]
    boxes = [box for line in lines if (box := _CHECKBOX.fullmatch(line))]
    if boxes:
        return [box[2] for box in boxes if box[1] != " "]
    return [line for line in lines if line and not line.startswith(("```", "~~~", "<!--"))]


def _version(answer: str, product: str) -> str:
    """The number alone, so that "v0.81.1 (latest)" and "0.81.1" are one version."""
    lines = [_HOST_OR_DATE.sub(" ", line) for line in _lines(answer)]
    numbers = [ranked for line in lines for ranked in _numbers(line, product)]
    if numbers:
        _, number = max(numbers, key=lambda ranked: ranked[0])
        return (f"{number[2]}-{number[3]}{number[4]}" if number[3] else number[2]).lower()
    whole = _WHOLE_NUMBER.fullmatch(lines[0]) if lines else None
    return whole[1] if whole else ""


def _numbers(line: str, product: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Yield each number that may be the product's version, ranked by the words before it."""
    start = 0
    for number in _VERSION.finditer(line):
        words = _WORD.findall(line[start : number.start()].casefold())
        last = [word for word in words if word not in _VERSION_WORDS and word not in _FILLER][-2:]
        is_named = _names(last, product) or _names(last[-1:], product)
        if is_named or _OTHER_VERSIONS.difference(["latest"]).isdisjoint(last):
            yield 2 if is_named else int(not last and bool(number[1] or not start)), number
        start = number.end()


def _components(answer: str) -> tuple[str, ...]:
    # A choice often explains itself, as in "CLI (flags, output)".
    choices = (choice for line in _lines(answer) for choice in _ASIDE.sub("", line).split(", "))
    names = [storable(" ".join(choice.strip("`*- ").split())) for choice in choices]
    if any(len(name) > _LONGEST_COMPONENT or name.count(" ") >= _MOST_COMPONENT_WORDS for name in names):
        return ()
    return tuple(dict.fromkeys(name for name in names if fold(name) not in _NO_ANSWER))[:_MOST_COMPONENTS]
