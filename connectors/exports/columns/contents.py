"""Judges the columns of a list of issues by what they hold, where the headers do not say."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from connectors.exports.columns.dates import DateReader, could_be_date, is_blank, is_date
from connectors.exports.columns.headers import DATE_FIELDS, VALUE_FIELDS, Layout, meaning_of
from connectors.exports.columns.order import is_id, out_of_order
from connectors.exports.columns.table import Row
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


def judged(
    layout: Layout, sample: Sequence[tuple[int, Row]], settings: FileSettings, problems: Problems
) -> Layout:
    """The layout, with the columns that the first rows reveal. A note says which were chosen."""
    is_failure_data = not layout.is_issues and (settings.form or layout.places.keys() & VALUE_FIELDS)
    if is_failure_data or not sample:
        return layout
    judge = _Judge(layout, sample, settings, problems)
    if not layout.is_issues and not judge.has_words():
        return layout  # dates and numbers alone are more likely counts than issues
    judge.check_headers()
    if "created" not in judge.places or meaning_of(layout.header[judge.places["created"][0]]) is None:
        judge.find_id()
        judge.find_dates()
    judge.find_title()
    judge.find_words()
    if not layout.is_issues and "created" not in judge.places:
        return layout
    if judge.chosen and "created" in judge.places:
        choices = ", ".join(
            f"{quoted(layout.header[judge.places[field][0]].strip())} as the {_NAMES.get(field, field)}"
            for field in judge.chosen
        )
        problems.note(
            f"columns were chosen by what they hold: {choices}. "
            f"To choose others, give {option('columns', 'FIELD=HEADER')}."
        )
    return replace(layout, places=judge.places, is_issues=True)


class _Judge:
    def __init__(
        self, layout: Layout, sample: Sequence[tuple[int, Row]], settings: FileSettings, problems: Problems
    ) -> None:
        self.header, self.settings, self.problems = layout.header, settings, problems
        self.places = dict(layout.places) if layout.is_issues else {}
        self.chosen: list[str] = []
        # Footers and repeated headers would spoil the shares.
        usual = median(sum(map(bool, cells)) for _, cells in sample)
        self.sample = [row for row in sample if 2 * sum(map(bool, row[1])) > usual and row[1] != self.header]

    def cells(self, place: int) -> list[str]:
        return [cells[place].strip() if place < len(cells) else "" for _, cells in self.sample]

    def filled(self, place: int) -> list[str]:
        return [cell for cell in self.cells(place) if not is_blank(cell)]

    def unknown(self) -> list[int]:
        """The columns that are neither in use nor known by their header to be something else."""
        taken = {place for places in self.places.values() for place in places}
        return [
            place
            for place, name in enumerate(self.header)
            if place not in taken and name.strip() and meaning_of(name) in (None, "created", "is_open")
        ]

    def choose(self, field: str, places: Sequence[int]) -> None:
        if places and field not in self.places:
            self.places[field] = [places[0]]
            self.chosen.append(field)

    def has_words(self) -> bool:
        first = self.sample[0][1] if self.sample else ()
        return any(any(map(str.isalpha, cell)) and not is_date(cell) for cell in first)

    def check_headers(self) -> None:
        """A column "Resolved" may hold yes and no, and a "Bug type" may be UI or performance."""
        if "status" not in self.places:
            self._find_flags()
        for field in set(self.places) - set(self.settings.columns):
            if field in DATE_FIELDS:
                places = [place for place in self.places[field] if not self._holds_no_dates(place)]
                if places or field != "created" or any(map(self._holds_dates, self.unknown())):
                    self.places[field] = places
            elif field == "type":
                self.places[field] = self._types(self.places[field][0])
        self.places = {field: places for field, places in self.places.items() if places}

    def _find_flags(self) -> None:
        answers = languages.words("other", "yes") | languages.words("other", "no")
        for place, name in enumerate(self.header):
            field = _FLAGS.get(meaning_of(name) or "")
            if field and (cells := set(map(fold, self.filled(place)))) and cells <= answers:
                self.places.setdefault(field, [place])

    def _types(self, first: int) -> list[int]:
        """Of two columns named for the type, one may say only "issue"."""
        if self._share(first, _is_type) >= _MOST or not self.filled(first):
            return [first]
        others = [p for p, name in enumerate(self.header) if meaning_of(name) == "type" and p != first]
        if better := [place for place in others if self._share(place, _is_type) >= _MOST]:
            return better[:1]
        # Under "Defect type", or beside "Defect ID", all are defects and the words tell of what sort.
        named = tokens(self.header[first])[:1]
        if languages.words("type", "bug").isdisjoint(map(fold, self.filled(first))):
            named += [word for place in self.places.get("id", ()) for word in tokens(self.header[place])[:1]]
        return [] if any(type_of(word) == "defect" for word in named) else [first]

    def _holds_no_dates(self, place: int) -> bool:
        """Excel's ##### and a misspelt date are bad dates, which the reader should hear of."""
        values = set(self.filled(place))
        looks_dated = (could_be_date(v) or v.startswith("#") or sum(map(str.isdigit, v)) > 4 for v in values)
        return bool(values) and not any(looks_dated)

    def _holds_dates(self, place: int) -> bool:
        values = self.filled(place)[:20]
        return bool(values) and is_date(values[0]) and sum(map(is_date, values)) >= _NEARLY_ALL * len(values)

    def find_id(self) -> None:
        if "key" not in self.places and self.sample:
            unique = [place for place in self.unknown() if len(set(self.cells(place))) == len(self.sample)]
            self.choose("id", [place for place in unique if all(map(is_id, self.cells(place)))])

    def find_title(self) -> None:
        if "title" in self.places:
            return
        distinct = [p for p in self.unknown() if len(set(self.filled(p))) >= _MOST * len(self.sample) > 0]
        prose = [p for p in distinct if 2 <= median(v.count(" ") for v in self.filled(p)) <= 20]
        self.choose("title", [place for place in prose if not self._holds_dates(place)])

    def find_dates(self) -> None:
        unknown = list(filter(self._holds_dates, self.unknown()))
        if not unknown:
            return
        known = [place for field in DATE_FIELDS for place in self.places.get(field, ())]
        rows = [number for number, _ in self.sample]
        reader = DateReader(map(self.cells, known + unknown), rows, self.settings, self.problems)
        dates = {place: _read(self.cells(place), reader) for place in known + unknown}
        if "created" not in self.places:
            self.choose("created", self._creation_dates(dates, unknown))
        if "created" not in self.places:
            return
        # A due date has no time of day.
        created = dates[self.places["created"][0]]
        later = [p for p in self.unknown() if p in dates and dates[p].has_times]
        later = [place for place in later if created.later_than(dates[place]) <= 1 - _NEARLY_ALL]
        self.choose("updated", [place for place in later if dates[place].filled == 1])
        for last in self.places.get("updated", ()):
            partly_filled = [place for place in later if dates[place].filled < 1]
            self.choose("resolved", [p for p in partly_filled if not dates[p].later_than(dates[last])])

    def _creation_dates(self, dates: dict[int, _Dates], unknown: list[int]) -> list[int]:
        """It is always filled, is in the order of the ids, and is never later than the others."""
        ids = [self.cells(self.places[field][0]) for field in ("id", "key") if field in self.places]
        disorder = {place: out_of_order(ids[0], dates[place].days) if ids else 0 for place in unknown}
        named_later = [p for p in unknown if languages.words("other", "later") & set(tokens(self.header[p]))]
        filled = [
            place for place in unknown if dates[place].filled >= _NEARLY_ALL and place not in named_later
        ]
        orderly = [place for place in filled if disorder[place] <= (1 - _NEARLY_ALL) * len(self.sample)]
        # A planned start may come before the filing now and then. No other date does.
        leeway = {p: 1 - _NEARLY_ALL if p in orderly or p not in unknown else 0.5 for p in dates}
        fitting = [
            place
            for place in orderly
            if all(dates[place].later_than(other) <= leeway[p] for p, other in dates.items())
        ]
        if filled and not fitting:
            cause = "is in the order of the ids and " if ids else "is "
            candidates = quoted_list([self.header[place] for place in filled])
            raise self.problems.error(
                f"no header names the creation date, and none of {candidates} "
                f"{cause}never later than the other dates, as it would be. Export the creation date too, "
                f"or name its column with {option('columns', 'created=HEADER')}."
            )
        return sorted(
            fitting,
            key=lambda p: (sum(dates[p].later_than(dates[q]) for q in fitting), not dates[p].has_times),
        )

    def find_words(self) -> None:
        self._find("type", _is_type, lambda word: type_of(word) == "defect", self.places.get("component", []))
        if self.places.get("type") == self.places.get("component"):
            self.places.pop("component", None)  # a "Category" of bugs and features
        self._find("status", state_of, lambda word: resolution_of(word) not in DISMISSED)
        self._find("resolution", _is_resolution, lambda word: resolution_of(word) in DISMISSED)
        if "priority" not in self.places:
            self._find("severity", _is_severity, _is_severity)

    def _find(
        self,
        field: str,
        is_known: Callable[[str], object],
        is_telling: Callable[[str], object],
        also: Sequence[int] = (),
    ) -> None:
        if field in self.places:
            return
        shares = {}
        for place in (*self.unknown(), *also):
            values = self.filled(place)
            words = set(values)
            is_filled = field == "resolution" or 2 * len(values) > len(self.sample)
            is_varied = field != "severity" or len(words) > 1  # too many words can name a severity
            if is_filled and is_varied and len(words) <= _MOST_WORDS and any(map(is_telling, words)):
                shares[place] = self._share(place, is_known)
        fitting = [place for place, share in shares.items() if share >= _MOST]
        self.choose(field, sorted(fitting, key=lambda place: -shares[place]))

    def _share(self, place: int, test: Callable[[str], object]) -> float:
        values = self.filled(place)
        return sum(bool(test(value)) for value in values) / max(1, len(values))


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
