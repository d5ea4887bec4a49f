"""The words that dates are written with. All but the English ones come from Babel's locale data."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from connectors.vocabulary import fold

NUMBER = "0"
Shape = tuple[str, ...]  # a date's folded words, with NUMBER in place of each number

# Where two languages read a file differently (listopad is not the same month in Croatian), the first wins.
_LOCALES = """de fr es pt it nl pl cs ru uk tr sv da nb fi ja zh zh_Hant ko hu ro sk sl hr sr sr_Latn bg el ca
    et lv lt is id ms vi hi ar he de_AT th fa bn be mk gl az ka"""
_ENGLISH = "january february march april may june july august september october november december"
_FILLERS = """mon monday tue tues tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun
    sunday st nd rd th er t at of utc gmt a as alle las de o om um uhr kl klo h в 年 月 日 년 월 일"""
# Java, and so Jira, writes these, which the locale data no longer have.
_OLDER_MONTHS = {"de": {"mrz": 3}}
_OLDER_HALVES = {"de": {"vorm": 0, "nachm": 12}}
_HOURS_ADDED = {"am": 0, "morning1": 0, "morning2": 0, "night1": 0, "pm": 12, "afternoon1": 12}
_HOURS_ADDED |= {"afternoon2": 12, "evening1": 12}
_WORD = re.compile(r"[^\s\d.,'’/-]+")
INITIALS = re.compile(r"(?<=\b[^\W\d])\.(?=[^\W\d]\b)|(?<=[\u0e00-\u0e7f])\.")  # the dots of "p.m."
_BEFORE_MONTH = re.compile(r" ([^\W\da-zA-Z])MMMM")
_PATTERN_LETTERS = re.compile(r"'([^']*)'|[a-zA-Z]+")


class Wording(NamedTuple):
    """What the words of a date say."""

    month: int | None = None
    month_at: int | None = None  # how many numbers come before its name
    half: int | None = None  # 0 before noon and 12 after


@dataclass(frozen=True, eq=False)
class Language:
    months: Mapping[str, int]
    halves: Mapping[str, int]
    fillers: frozenset[str]

    def read(self, shape: Shape) -> Wording | None:
        words = {i: word for i, word in enumerate(shape) if word != NUMBER}
        wording = Wording()
        if shape.count(NUMBER) == 2:
            # A weekday may be spelled like a month, as the Spanish "mar" is, and comes first.
            at = max((i for i, word in words.items() if word in self.months), default=None)
            if at is None:
                return None
            wording = Wording(self.months[words.pop(at)], shape[:at].count(NUMBER))
        if not all(word in self.fillers or word in self.halves for word in words.values()):
            return None
        halves = (self.halves[word] for word in words.values() if word in self.halves)
        return wording._replace(half=next(halves, None))


def language_of(shapes: Collection[Shape]) -> Language:
    """The first language that reads the most of a file's dates."""
    best, most = english(), sum(english().read(shape) is not None for shape in shapes)
    for locale in _LOCALES.split():
        if most == len(shapes):
            break
        if (count := sum(_language(locale).read(shape) is not None for shape in shapes)) > most:
            best, most = _language(locale), count
    return best


@lru_cache(maxsize=4096)
def wording_of(shape: Shape, language: Language) -> Wording | None:
    """Exports that were joined may be in several languages, so the file's own is only tried first."""
    return language.read(shape) or language_of([shape]).read(shape)


@cache
def english() -> Language:
    months = _abbreviated(enumerate(_ENGLISH.split(), 1))
    months |= {fold(f"{n:0{width}}{sign}"): n for n in range(1, 13) for width in (1, 2) for sign in "月월"}
    return Language(months, {}, frozenset(map(fold, _FILLERS.split())))


@cache
def _language(name: str) -> Language:
    from babel import Locale

    locale = Locale.parse(name)
    fillers = set(english().fillers)
    months = []
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            fillers.update(word for day in locale.days[context][width].values() for word in _words(day))
            for number, month in locale.months[context][width].items():
                numbered = any(map(str.isdigit, month))  # "tháng 3"
                fillers.update(_words(month) if numbered else _words(month)[:-1])  # "de març"
                months += [] if numbered else [(number, _words(month)[-1])]
    for pattern in (*locale.date_formats.values(), *locale.time_formats.values()):
        fillers.update(_words(_PATTERN_LETTERS.sub(r" \1 ", pattern.pattern)))
        # Hebrew joins a preposition to the month.
        for prefix in _BEFORE_MONTH.findall(pattern.pattern):
            months += [(number, prefix + name) for number, name in months]
    periods = locale.day_periods["format"]["abbreviated"]
    halves = {fold(periods[period]): hours for period, hours in _HOURS_ADDED.items() if period in periods}
    return Language(
        {**english().months, **_abbreviated(months), **_OLDER_MONTHS.get(name, {})},
        halves | _OLDER_HALVES.get(name, {}),
        frozenset(fillers),
    )


def _words(text: str) -> list[str]:
    return [fold(word) for word in _WORD.findall(INITIALS.sub("", text))]


def _abbreviated(names: Iterable[tuple[int, str]]) -> dict[str, int]:
    """Every name, and every beginning of three letters or more that fits only one month."""
    whole = {name: number for number, name in names}
    fits: dict[str, set[int]] = {}
    for name, number in whole.items():
        for end in range(3, len(name)):
            fits.setdefault(name[:end], set()).add(number)
    return {start: min(numbers) for start, numbers in fits.items() if len(numbers) == 1} | whole
