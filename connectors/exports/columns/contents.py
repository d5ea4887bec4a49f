"""Judges the columns of a list of issues by what they hold, where the headers do not say."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from connectors.exports.columns.dates import DateReader, could_be_date, is_blank, is_date, is_id, out_of_order
from connectors.exports.columns.headers import DATE_FIELDS, Layout, meaning_of
from connectors.exports.columns.table import Row
from connectors.exports.columns.tallies import as_tally
from connectors.exports.problems import Problems, quoted, quoted_list
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import DISMISSED, fold, is_unresolved, languages, resolution_of, state_of, type_of
from connectors.vocabulary.scales import listed_meaning, tokens

SAMPLE_ROWS = 500
_NEARLY_ALL = 0.9
_MOST = 0.6
_MOST_WORDS = 30  # a column with more different values than this holds no type or status
_FLAGS = {"resolved": "is_closed", "is_closed": "is_closed", "is_open": "is_open"}
_NAMES = {"created": "creation date", "updated": "date of the last change", "resolved": "date of closing"}


@dataclass(frozen=True)
class _Dates:
    days: NDArray[np.float64]  # NaN where there is none
    has_times: bool

    @property
    def filled(self) -> float:
        return float(np.mean(~np.isnan(self.days)))

    def later_than(self, other: "_Dates") -> float:
        """The share of the other's dates that this column's come after."""
        return float(np.sum(self.days > other.days) / max(1, np.sum(~np.isnan(other.days))))


def infer_columns(
    layout: Layout, sample: Sequence[tuple[int, Row]], settings: FileSettings, problems: Problems
) -> Layout:
    """Add to the layout the columns that the first rows reveal, and note which were chosen."""
    if not sample:
        return layout
    finder = _ColumnFinder(layout, sample, settings, problems)
    if tally := as_tally(layout, list(map(finder.cells, range(len(layout.header)))), settings, problems):
        return tally
    if layout.has_failures(settings.form) or not (layout.is_issues or finder.has_words()):
        return layout
    finder.check_headers()
    if "created" not in finder.indexes or meaning_of(layout.header[finder.indexes["created"][0]]) is None:
        finder.find_id()
        finder.find_dates()
    finder.find_title()
    finder.find_words()
    if not layout.is_issues and "created" not in finder.indexes:
        return layout
    if finder.chosen and "created" in finder.indexes:
        choices = ", ".join(
            f"{quoted(layout.header[finder.indexes[field][0]].strip())} as the {_NAMES.get(field, field)}"
            for field in finder.chosen
        )
        problems.note(
            f"columns were chosen by what they hold: {choices}. "
            f"To choose others, give {option('columns', 'FIELD=HEADER')}."
        )
    return replace(layout, indexes=finder.indexes, is_issues=True)


class _ColumnFinder:
    def __init__(
        self, layout: Layout, sample: Sequence[tuple[int, Row]], settings: FileSettings, problems: Problems
    ) -> None:
        self.header, self.settings, self.problems = layout.header, settings, problems
        self.indexes = dict(layout.indexes) if layout.is_issues else {}
        self.chosen: list[str] = []
        # Footers and repeated headers would spoil the shares.
        usual = median(sum(map(bool, cells)) for _, cells in sample)
        self.sample = [row for row in sample if 2 * sum(map(bool, row[1])) > usual and row[1] != self.header]

    def cells(self, index: int) -> list[str]:
        return [cells[index].strip() if index < len(cells) else "" for _, cells in self.sample]

    def filled(self, index: int) -> list[str]:
        return [cell for cell in self.cells(index) if not is_blank(cell)]

    def unknown(self) -> list[int]:
        """The columns that are neither in use nor known by their header to be something else."""
        taken = {index for indexes in self.indexes.values() for index in indexes}
        return [
            index
            for index, name in enumerate(self.header)
            if index not in taken and name.strip() and meaning_of(name) in (None, "created", "is_open")
        ]

    def choose(self, field: str, indexes: Sequence[int]) -> None:
        if indexes and field not in self.indexes:
            self.indexes[field] = [indexes[0]]
            self.chosen.append(field)

    def has_words(self) -> bool:
        first = self.sample[0][1] if self.sample else ()
        return any(any(map(str.isalpha, cell)) and not is_date(cell) for cell in first)

    def check_headers(self) -> None:
        """A column "Resolved" may hold yes and no, and a "Bug type" may be UI or performance."""
        if "status" not in self.indexes:
            self._find_flags()
        for field in set(self.indexes) - set(self.settings.columns):
            if field in DATE_FIELDS:
                indexes = [index for index in self.indexes[field] if not self._holds_no_dates(index)]
                if indexes or field != "created" or any(map(self._holds_dates, self.unknown())):
                    self.indexes[field] = indexes
            elif field == "type":
                self.indexes[field] = self._types(self.indexes[field][0])
        self.indexes = {field: indexes for field, indexes in self.indexes.items() if indexes}

    def _find_flags(self) -> None:
        answers = languages.words("other", "yes") | languages.words("other", "no")
        for index, name in enumerate(self.header):
            field = _FLAGS.get(meaning_of(name) or "")
            if field and (cells := set(map(fold, self.filled(index)))) and cells <= answers:
                self.indexes.setdefault(field, [index])

    def _types(self, first: int) -> list[int]:
        """Of two columns named for the type, one may say only "issue"."""
        if self._share(first, _is_type) >= _MOST or not self.filled(first):
            return [first]
        others = [i for i, name in enumerate(self.header) if meaning_of(name) == "type" and i != first]
        if better := [index for index in others if self._share(index, _is_type) >= _MOST]:
            return better[:1]
        # Under "Defect type", or beside "Defect ID", all are defects and the words tell of what sort.
        named = tokens(self.header[first])[:1]
        if languages.words("type", "bug").isdisjoint(map(fold, self.filled(first))):
            named += [word for index in self.indexes.get("id", ()) for word in tokens(self.header[index])[:1]]
        return [] if any(type_of(word) == "defect" for word in named) else [first]

    def _holds_no_dates(self, index: int) -> bool:
        """Excel's ##### and a misspelt date are bad dates, which the reader should hear of."""
        values = set(self.filled(index))
        looks_dated = (could_be_date(v) or v.startswith("#") or sum(map(str.isdigit, v)) > 4 for v in values)
        return bool(values) and not any(looks_dated)

    def _holds_dates(self, index: int) -> bool:
        values = self.filled(index)[:20]
        return bool(values) and is_date(values[0]) and sum(map(is_date, values)) >= _NEARLY_ALL * len(values)

    def find_id(self) -> None:
        if "key" not in self.indexes and self.sample:
            unique = [index for index in self.unknown() if len(set(self.cells(index))) == len(self.sample)]
            self.choose("id", [index for index in unique if all(map(is_id, self.cells(index)))])

    def find_title(self) -> None:
        if "title" in self.indexes:
            return
        distinct = [i for i in self.unknown() if len(set(self.filled(i))) >= _MOST * len(self.sample) > 0]
        prose = [i for i in distinct if 2 <= median(v.count(" ") for v in self.filled(i)) <= 20]
        self.choose("title", [index for index in prose if not self._holds_dates(index)])

    def find_dates(self) -> None:
        unknown = list(filter(self._holds_dates, self.unknown()))
        if not unknown:
            return
        known = [index for field in DATE_FIELDS for index in self.indexes.get(field, ())]
        rows = [number for number, _ in self.sample]
        reader = DateReader(map(self.cells, known + unknown), rows, self.settings, self.problems)
        dates = {index: _read(self.cells(index), reader) for index in known + unknown}
        if "created" not in self.indexes:
            self.choose("created", self._creation_dates(dates, unknown))
        if "created" not in self.indexes:
            return
        # A due date has no time of day.
        created = dates[self.indexes["created"][0]]
        later = [i for i in self.unknown() if i in dates and dates[i].has_times]
        later = [index for index in later if created.later_than(dates[index]) <= 1 - _NEARLY_ALL]
        self.choose("updated", [index for index in later if dates[index].filled == 1])
        for last in self.indexes.get("updated", ()):
            partly_filled = [index for index in later if dates[index].filled < 1]
            self.choose("resolved", [i for i in partly_filled if not dates[i].later_than(dates[last])])

    def _creation_dates(self, dates: dict[int, _Dates], unknown: list[int]) -> list[int]:
        """Find the creation date, which is always filled, is in the order of the ids, and comes first."""
        ids = next(
            (self.cells(self.indexes[field][0]) for field in ("id", "key") if field in self.indexes), []
        )
        later = languages.words("other", "later")
        filled = [
            i for i in unknown if dates[i].filled >= _NEARLY_ALL and later.isdisjoint(tokens(self.header[i]))
        ]
        allowed = (1 - _NEARLY_ALL) * len(self.sample)
        orderly = [i for i in filled if not ids or out_of_order(ids, dates[i].days) <= allowed]
        fitting = _earliest(dates, orderly, unknown)
        if filled and not fitting:
            cause = "is in the order of the ids and " if ids else "is "
            candidates = quoted_list([self.header[index] for index in filled])
            raise self.problems.error(
                f"no header names the creation date, and none of {candidates} "
                f"{cause}never later than the other dates, as it would be. Export the creation date too, "
                f"or name its column with {option('columns', 'created=HEADER')}."
            )
        return fitting

    def find_words(self) -> None:
        self._find(
            "type", _is_type, lambda word: type_of(word) == "defect", self.indexes.get("component", [])
        )
        if self.indexes.get("type") == self.indexes.get("component"):
            self.indexes.pop("component", None)  # a "Category" of bugs and features
        self._find("status", state_of, lambda word: resolution_of(word) not in DISMISSED)
        self._find("resolution", _is_resolution, lambda word: resolution_of(word) in DISMISSED)
        if "priority" not in self.indexes:
            self._find("severity", _is_severity, _is_severity)

    def _find(
        self,
        field: str,
        is_known: Callable[[str], object],
        is_telling: Callable[[str], object],
        also: Sequence[int] = (),
    ) -> None:
        if field in self.indexes:
            return
        shares = {}
        for index in (*self.unknown(), *also):
            values = self.filled(index)
            words = set(values)
            is_filled = field == "resolution" or 2 * len(values) > len(self.sample)
            is_varied = field != "severity" or len(words) > 1  # too many words can name a severity
            if is_filled and is_varied and len(words) <= _MOST_WORDS and any(map(is_telling, words)):
                shares[index] = self._share(index, is_known)
        fitting = [index for index, share in shares.items() if share >= _MOST]
        self.choose(field, sorted(fitting, key=lambda index: -shares[index]))

    def _share(self, index: int, test: Callable[[str], object]) -> float:
        values = self.filled(index)
        return sum(bool(test(value)) for value in values) / max(1, len(values))


def _earliest(dates: dict[int, _Dates], orderly: list[int], unknown: list[int]) -> list[int]:
    """Keep the orderly columns that are hardly ever later than another, the earliest first."""
    # A planned start may come before the filing now and then. No other date does.
    leeway = {i: 1 - _NEARLY_ALL if i in orderly or i not in unknown else 0.5 for i in dates}
    fitting = [i for i in orderly if all(dates[i].later_than(dates[j]) <= leeway[j] for j in dates)]
    return sorted(
        fitting, key=lambda i: (sum(dates[i].later_than(dates[j]) for j in fitting), not dates[i].has_times)
    )


def _is_type(word: str) -> bool:
    """A title that mentions a bug is no type."""
    return type_of(word) is not None and word.count(" ") <= 2


def _is_resolution(word: str) -> bool:
    return resolution_of(word) is not None or is_unresolved(word)


def _is_severity(word: str) -> bool:
    return listed_meaning("severity", word) is not None


def _read(texts: list[str], reader: DateReader) -> _Dates:
    days, has_times = np.full(len(texts), np.nan), False
    for at, text in enumerate(texts):
        try:
            moment = reader.as_written(text)
        except ValueError:
            continue
        days[at], has_times = moment.toordinal(), has_times or bool(moment.hour or moment.minute)
    return _Dates(days, has_times)
