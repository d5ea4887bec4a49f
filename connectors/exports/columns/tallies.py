"""Tells a tally, which has numbers of bugs for each period, from a list of issues, and finds its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from connectors.exports.columns.dates import DateReader, could_be_date, first_day, is_date
from connectors.exports.columns.headers import DATE_FIELDS, Layout, layout_of, meaning_of, tally_meaning
from connectors.exports.problems import Problems, quoted_list
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold

Meanings = dict[int, str | None]  # for each column of numbers, what its header says

_NEARLY_ALL = 0.9
_COUNT = re.compile(r"\d{1,4}(?:[.,]0+)?|\d[.,]\d+[eE]\+?0?[0-3]")  # five digits may be a spreadsheet's date
_FAILURE_TIME = re.compile(r"^\s*ft\b|failure", re.IGNORECASE)  # so each row is a failure
_MONTH = 30
_FEWEST_PERIODS = 4


def as_tally(
    layout: Layout, columns: Sequence[list[str]], settings: FileSettings, problems: Problems
) -> Layout | None:
    """Lay a table out as counts, given each column's first cells. None where it is no tally.

    Raises InputError where it is one, but no header says which column has the new bugs.
    """
    header = layout.header
    numbers = _numbers(header, columns)
    is_message = problems.row_word != "row" and len(columns[0]) < _FEWEST_PERIODS  # a short reply in JSON
    if not numbers or is_message or "created" in settings.columns:
        return None
    dated = [i for i, name in enumerate(header) if _holds_dates(name, columns[i])]
    if not layout.has_failures(settings.form) and not _is_tally(layout, columns, numbers, dated, settings):
        return None
    indexes = _period_columns(header, numbers, dated, settings)
    free = {i: meaning for i, meaning in numbers.items() if [i] not in indexes.values()}
    if closed := [i for i in free if free[i] == "closed"]:
        indexes.setdefault("closed", closed[:1])
    if _lacks_counts(header, indexes, settings.form):
        indexes |= _found_column(header, free, "time" in indexes, problems)
    return replace(layout, indexes=indexes, is_issues=False)


def _numbers(header: Sequence[str], columns: Sequence[list[str]]) -> Meanings:
    numbers = {i: tally_meaning(name) for i, name in enumerate(header) if _holds_counts(name, columns[i])}
    row_numbers = [str(n) for n in range(1, len(columns[0]) + 1)]
    return numbers | {i: None for i in numbers if columns[i] == row_numbers and numbers[i] == "bugs"}


def _lacks_counts(header: Sequence[str], indexes: dict[str, list[int]], form: str | None) -> bool:
    if form in ("times", "intervals") or indexes.keys() & {"count", "cumulative", "interval"}:
        return False
    return not any(_FAILURE_TIME.search(header[i]) for i in indexes.get("time", ()))


def _period_columns(
    header: Sequence[str], numbers: Meanings, dated: list[int], settings: FileSettings
) -> dict[str, list[int]]:
    indexes = layout_of(header, settings.columns, form_given=True).indexes
    if "date" in indexes and numbers.get(indexes["date"][0]) == "count":  # "Opened" is a date only over dates
        del indexes["date"]
    if dated and "date" not in indexes and not indexes.keys() & {"number", "time"}:
        indexes["date"] = dated[:1]
    return indexes


def _found_column(
    header: Sequence[str], free: Meanings, has_times: bool, problems: Problems
) -> dict[str, list[int]]:
    """Find the one column of new bugs. Without one, a column of times may still be failure times."""
    for meaning, field in (("count", "count"), ("cumulative", "cumulative"), ("bugs", "count")):
        if len(found := [i for i in free if free[i] == meaning]) == 1:
            return {field: found}
        if found:
            break
    if free and (found or not has_times or "closed" in free.values()):
        raise problems.error(
            f"its rows look like periods, with numbers under {quoted_list([header[i] for i in free])}. "
            f"Name the column of new bugs with {option('columns', 'count=HEADER')}, or that of their "
            "running total with cumulative=HEADER. If each row is one bug, name its date with created=HEADER."
        )
    return {}


def _is_tally(
    layout: Layout, columns: Sequence[list[str]], numbers: Meanings, dated: list[int], settings: FileSettings
) -> bool:
    """Whether what passes for a list of issues has numbers of new bugs, or one row of numbers a period."""
    fields = {field for field, found in layout.indexes.items() if found[0] not in numbers}
    is_filed = "created" in fields and meaning_of(layout.name_of("created")) == "created"
    marks = len(fields & {"id", "title", "status", "severity", "priority", "type", "reporter"}) + is_filed
    # A column "Closed" of noughts and ones is an issue's state.
    named = (i for i in numbers if numbers[i] in ("count", "cumulative", "closed"))
    is_named = any(set(columns[i]) - {"", "0", "1"} for i in named)
    days = columns[dated[0]] if dated else []
    if marks > 1 or fields & {"key", "url"}:
        return is_named and _are_regular(days, settings)
    has_words = any(map(str.isalpha, "".join("".join(c) for i, c in enumerate(columns) if i not in dated)))
    is_bare = not (marks or has_words or "id" in layout.indexes) and len(
        {day for day in days if ":" not in day}
    ) == len(days)
    return is_named or is_bare or _are_regular(days, settings)


def _are_regular(texts: list[str], settings: FileSettings) -> bool:
    """Whether most of the dates are a day, a week or a month apart, and none repeats."""
    for order in ("dmy", "mdy"):
        reader = DateReader([], [], settings.model_copy(update={"date_order": order}), Problems("", None))
        with suppress(ValueError):
            days = sorted(reader.as_written(first_day(text)).toordinal() for text in texts)
            steps = Counter(_MONTH if 28 <= b - a <= 31 else b - a for a, b in pairwise(days))
            if len(days) >= _FEWEST_PERIODS and not steps[0] and max(steps.values()) >= 0.7 * steps.total():
                return True
    return False


def _holds_counts(header: str, cells: list[str]) -> bool:
    """An id, a version or a severity is a number too, but its header says so."""
    filled = list(filter(None, cells))
    counts = sum(_COUNT.fullmatch(cell) is not None for cell in filled)
    is_field = meaning_of(header) not in (None, *DATE_FIELDS, "is_open", "plain_date")
    if fold(header) == "number":  # an id, unless it goes up and down
        is_field = len({(len(a), a) < (len(b), b) for a, b in pairwise(filled)}) < 2
    return bool(header.strip()) and not is_field and counts > len(filled) / 2


def _holds_dates(header: str, cells: list[str]) -> bool:
    is_one = could_be_date if meaning_of(header) in ("created", "plain_date") else is_date
    return sum(is_one(first_day(cell)) for cell in cells[:20]) >= _NEARLY_ALL * len(cells[:20])
