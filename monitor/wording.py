"""Small helpers for text that people read."""

import difflib
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from urllib.parse import urlsplit

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
# Control characters, and the marks that reverse the direction of the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]+")


def one_line(text: str, limit: int = 2000) -> str:
    """Text that cannot start a new mail header or steer a terminal."""
    text = _UNPRINTABLE.sub(" ", text).strip()
    return text if len(text) <= limit else text[: limit - 1] + "…"


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def natural_order(text: str) -> list[tuple[int, str, str]]:
    """A sort key under which 1.9 comes before 1.10."""
    return [
        (len(digits.lstrip("0")), digits.lstrip("0"), rest)
        for digits, rest in re.findall(r"([0-9]*)([^0-9]*)", text.casefold())
    ]


def day(when: date) -> str:
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def number(value: float) -> str:
    """No more digits than a noisy count deserves."""
    if abs(value) >= 10 or value == round(value):
        return f"{value:,.0f}"
    return "0" if abs(value) < 1e-9 else f"{Decimal(f'{value:.2g}'):f}"


def plural(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if number(count) == '1' else 's'}"


def web_link(url: str | None) -> str:
    """The address if it is http or https, and otherwise nothing."""
    try:
        is_web = url and urlsplit(url).scheme in ("http", "https") and url == one_line(url, 8000)
    except ValueError:
        return ""
    return url if url and is_web else ""
