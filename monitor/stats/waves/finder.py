"""Decides which groups of reports are waves, and follows each as it grows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from monitor.stats.waves.cleaning import is_spam, says_nothing, without_grammar, without_template
from monitor.stats.waves.groups import (
    DAY,
    WINDOW,
    Floats,
    Groups,
    Indexes,
    Stream,
    find_groups,
    import_bursts,
)
from monitor.stats.waves.phrases import SAMPLE, shared_words
from monitor.stats.waves.terms import HISTORY, seen_before, vectors

Report = Mapping[str, Any]

FEWEST_PEOPLE = 3
LOOK_BACK = 2 * HISTORY  # the reports before its window that bear on a wave
# A logistic regression of reports marked as duplicates against groups in shuffled histories.
# benchmarks/fit_waves.py gives these, in the order of `features`.
WEIGHTS = np.array([10.06, -8.47, -4.43, 1.57, -0.49, -0.34, 3.2])
LEAST_LOG_ODDS = -0.2
_SIGNIFICANCE = 1e-3
_LEAST_SYMPTOM_SIMILARITY = 0.06
_CLOSE_ENOUGH = 0.35  # a later report need be no more like a wave than this
_ONE_PROBLEM_SIMILARITY = 0.45  # chosen on model-labelled waves; see docs/accuracy.md
_WEIGHT_CAP = 0.05  # only a term that most reports have weighs less
_NEARLY_AS_ALIKE = 0.6  # as a problem's first reports are to each other
_LISTED_FOR = 28 * DAY
_LATELY = 1000  # reports
_LULL = 7 * DAY
_SPANS = (14 * DAY, 91 * DAY)  # most waves are over within the first, which saves searching the second


@dataclass(frozen=True)
class Wave:
    """Reports on one topic from several people. Later reports change only the last two fields."""

    found: Any  # the `created` of the report that made it one
    ids: tuple[Any, ...]  # its reports at that moment, oldest first
    words: str
    is_one_problem: bool  # or else its reports are only related
    all_ids: tuple[Any, ...] = field(compare=False)  # with those that joined it, which start no other wave
    listed_ids: tuple[Any, ...] = field(compare=False)  # the reports to show, the most central first


def find_waves(reports: Iterable[Report]) -> list[Wave]:
    """Find the waves, oldest first. Each rests on the reports up to its moment, so later ones change none.

    A report has an `id`, a `created` (an aware datetime) and a `title`, and may have a `reporter` and a list
    of `components`. One without a reporter is taken to be from a person of its own.
    """
    kept, stream = read_stream(reports)
    if len(kept) < FEWEST_PEOPLE:
        return []
    groups, titles = find_groups(stream, partial(_is_likely, stream)), list(map(_title, kept))
    waves = []
    for first, every in follow(stream, groups, _is_likely(stream, groups)):
        is_one = is_one_problem(stream, first)
        listed = _same_problem(stream, first, every) if is_one else sorted(every)
        earlier = titles[max(0, first[0] - SAMPLE) : first[0]]
        waves.append(
            Wave(
                found=kept[first[-1]]["created"],
                ids=tuple(kept[row]["id"] for row in first),
                words=shared_words([titles[row] for row in first], earlier),
                is_one_problem=is_one,
                all_ids=tuple(kept[row]["id"] for row in sorted(every)),
                listed_ids=tuple(kept[row]["id"] for row in _central_first(stream, listed, first)),
            )
        )
    return waves


def read_stream(reports: Iterable[Report]) -> tuple[list[Report], Stream]:
    """Sort the reports, leave out spam and imports, and turn the rest into vectors."""
    ordered = sorted(reports, key=_order)
    times = np.array([report["created"].timestamp() for report in ordered])
    in_burst, near_burst = import_bursts(times)
    rows = [row for row, report in enumerate(ordered) if not (in_burst[row] or is_spam(_title(report)))]
    kept = [ordered[row] for row in rows]
    numbers: dict[object, int] = {}
    people = [numbers.setdefault(report.get("reporter") or object(), len(numbers)) for report in kept]
    titles = without_template(["" if says_nothing(title) else title for title in map(_title, kept)])
    titles = list(map(without_grammar, titles))
    every, symptoms = vectors(titles, list(map(_components, kept)))
    is_named = np.array([bool(report.get("reporter")) for report in kept])
    return kept, Stream(times[rows], np.array(people, np.int64), is_named, every, symptoms, near_burst[rows])


def _is_likely(stream: Stream, groups: Groups) -> Any:
    return features(stream, groups) @ WEIGHTS > LEAST_LOG_ODDS


def features(stream: Stream, groups: Groups) -> Floats:
    """Return the logistic regression's inputs, with a row for each group."""
    sizes = groups.sizes
    # Each further member is one more coincidence.
    logs = (sizes - 1) * np.log([groups.overlap, groups.recent + 1, groups.usual])
    return np.column_stack([np.ones(len(sizes)), sizes == 3, sizes == 4, *logs, _newcomers(stream, groups)])


def _newcomers(stream: Stream, groups: Groups) -> Floats:
    """Return each group's excess share of first-time reporters, who file what hit them and not chores."""
    is_new = seen_before(np.arange(len(stream.people)), stream.people) == 0
    newness, latest = np.where(stream.is_named, is_new, 0.5), groups.members[:, 0]
    totals, first = np.cumsum(newness), np.maximum(0, latest - _LATELY)
    usual = (totals[latest] - totals[first]) / (latest - first)
    return np.asarray((newness[groups.members] * (groups.members >= 0)).sum(axis=1) / groups.sizes - usual)


def follow(stream: Stream, groups: Groups, likely: Any) -> list[tuple[list[int], set[int]]]:
    """Return each wave's rows, as found and in the end. A group that overlaps a wave starts no new one."""
    waves: list[tuple[list[int], set[int]]] = []
    wave_of: dict[int, int] = {}
    for group in np.flatnonzero(
        likely & (groups.p_value < _SIGNIFICANCE) & (groups.symptom_similarity > _LEAST_SYMPTOM_SIMILARITY)
    ):
        rows = sorted(row for row in groups.members[group].tolist() if row >= 0)
        touched = [wave_of[row] for row in rows if row in wave_of]
        if not touched:
            waves.append((rows, set()))
            number, rows = len(waves) - 1, rows + _joining(stream, rows, groups.similarity[group])
        elif touched.count(number := max(touched, key=touched.count)) < len(rows) / 2:
            continue
        waves[number][1].update(row for row in rows if wave_of.setdefault(row, number) == number)
    return waves


def _joining(stream: Stream, rows: list[int], similarity: float) -> list[int]:
    """The other reports that fit a wave, for as long as it draws two a week."""
    times, found = stream.times, stream.times[rows[-1]]
    centre = _centroid(stream.vectors[rows])
    for span in _SPANS:
        first, last = np.searchsorted(times, [found - WINDOW, found + span])
        fits = stream.vectors[first:last] @ centre >= 0.9 * min(similarity, _CLOSE_ENOUGH)
        fitting: Indexes = np.union1d(first + np.flatnonzero(fits), rows)
        if len(lulls := np.flatnonzero(times[fitting[2:]] - times[fitting[:-2]] > _LULL)):
            return list(fitting[: lulls[0] + 2].tolist())
        if times[fitting[-2]] + _LULL < found + span:
            break
    return list(fitting.tolist())


def is_one_problem(stream: Stream, rows: list[int]) -> bool:
    """Whether the reports' symptoms have a high cosine similarity even when rare terms count for no more.

    Reports on one topic share a rare word or two. Those of one problem share much of their titles.
    """
    return _mean_similarity(_unweighted(stream.symptoms[rows])) >= _ONE_PROBLEM_SIMILARITY


def _same_problem(stream: Stream, first: list[int], joined: set[int]) -> list[int]:
    """Return a problem's first reports, those that joined it and share a symptom, and others much alike."""
    stop = np.searchsorted(stream.times, stream.times[first[-1]] + _LISTED_FOR)
    own, members = stream.symptoms[first], np.array(list(joined))
    centre, least = _centroid(own), _NEARLY_AS_ALIKE * _mean_similarity(own)
    near = first[1] + np.flatnonzero(stream.symptoms[first[1] : stop] @ centre >= least)
    alike = near[_unweighted_similarity(stream, near, first) >= _ONE_PROBLEM_SIMILARITY]
    members = members[stream.symptoms[members] @ centre > _LEAST_SYMPTOM_SIMILARITY]
    return sorted({*first, *members.tolist(), *alike.tolist()})


def _central_first(stream: Stream, rows: list[int], first: list[int]) -> list[int]:
    similarities = _unweighted_similarity(stream, np.array(rows), first)
    return [rows[index] for index in np.argsort(-similarities, kind="stable")]


def _unweighted_similarity(stream: Stream, rows: Indexes, first: list[int]) -> Floats:
    """Return each row's mean similarity to the reports with which a wave was found."""
    return np.asarray(_unweighted(stream.symptoms[rows]) @ _centroid(_unweighted(stream.symptoms[first])))


def _unweighted(vectors: csr_array) -> csr_array:
    """Give nearly all terms the same weight, and each vector a length of one."""
    capped = vectors.minimum(_WEIGHT_CAP)
    return csr_array(capped / np.sqrt(capped.power(2).sum(axis=1) + 1e-12)[:, None])


def _mean_similarity(vectors: csr_array) -> float:
    return float((vectors @ vectors.T).toarray()[np.triu_indices(vectors.shape[0], 1)].mean())


def _centroid(vectors: csr_array) -> Floats:
    return np.asarray(vectors.sum(axis=0) / vectors.shape[0])


def _order(report: Report) -> tuple[float, str]:
    try:
        name, created = report["id"], report["created"]
        report["title"]
    except (KeyError, TypeError):
        raise ValueError("each report must be a mapping with an id, a created and a title") from None
    if not hasattr(created, "timestamp") or created.utcoffset() is None:
        raise ValueError(f"report {name}: created must be a datetime with a time zone, not {created!r}")
    return created.timestamp(), str(name)


def _title(report: Report) -> str:
    return str(report["title"] or "")


def _components(report: Report) -> Sequence[str]:
    names = report.get("components") or ()
    return [names] if isinstance(names, str) else [str(name) for name in names]
