"""Finds the lengths of periods that are named by dates."""

import re
from datetime import date, timedelta
from itertools import pairwise
from statistics import mode

_MONTH = re.compile(r"(?:19|20)\d\d[-/]\d\d?")
_MONTH_THEN_YEAR = re.compile(r"(?:[^\W\d]+\.?[ /-]|(\d\d?)/)(\d{4})")
_ISO_WEEK = re.compile(r"(\d{4})-W(\d\d)")


def first_day(text: str) -> str:
    """A month or an ISO week as the date it starts on. Any other text stays as it is."""
    if _MONTH.fullmatch(text):
        return f"{text}/1"
    if month := _MONTH_THEN_YEAR.fullmatch(text):
        return f"{month[2]}/{month[1]}/1" if month[1] else f"1 {text}"
    try:
        return date.fromisoformat(text).isoformat() if _ISO_WEEK.fullmatch(text) else text
    except ValueError:
        return text


def passes_new_year(labels: list[str]) -> bool:
    """Whether these are consecutive week or month numbers that start again at 1."""
    if not all(label.isdecimal() and len(label) <= 2 for label in labels):
        return False
    jumps = {(a, b) for a, b in pairwise(map(int, labels)) if b != a + 1}
    return bool(jumps) and jumps <= {(12, 1), (52, 1), (53, 1)}


def calendar_periods(ordinals: list[int], are_ends: bool) -> tuple[list[float], str]:
    """Lengths and their unit, from the rising days on which periods start or end.

    The one period that the dates leave open gets the commonest length.
    """
    days = list(map(date.fromordinal, ordinals))
    steps, unit = [b - a for a, b in pairwise(ordinals)], "days"
    if not steps:
        return [1.0], ""
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        steps, unit = [12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(days)], "months"
    elif all(step % 7 == 0 for step in steps):
        steps, unit = [step // 7 for step in steps], "weeks"
    return list(map(float, [mode(steps), *steps] if are_ends else [*steps, mode(steps)])), unit
