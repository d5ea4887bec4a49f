"""Groups each report with its nearest recent neighbours by cosine similarity, and tests the group's size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import gammainc

from monitor.stats.waves.terms import HISTORY, sparse

Indexes = NDArray[np.int64]
Floats = NDArray[np.float64]

MINUTE, DAY = 60, 86400
WINDOW = 5 * DAY
LONGEST_WINDOW = 1000  # reports, which bounds the work on a very busy tracker
SHORTEST_HISTORY = 30
_NEIGHBOURS = 8
_LARGEST = 6
_BLOCK = 256
_KEPT = _BLOCK * (2 + LONGEST_WINDOW // _BLOCK)  # reports, enough for a block and its window
_AT_ONCE = 4096  # groups, which bounds the memory
_LEAST_SIMILARITY = 0.12
_SIZE_BONUS = np.array([1, 1.5, 1.72, 1.85])  # three must be half as alike again as four
_SLACK = 0.95  # the same title weighs a little differently from month to month
_MOMENT = 10 * MINUTE
_BURST = 10  # reports in a moment


@dataclass(frozen=True)
class Stream:
    """The reports as arrays, oldest first."""

    times: Floats
    people: Indexes
    is_named: NDArray[np.bool_]  # its reporter is known
    vectors: csr_array
    symptoms: csr_array  # the vectors without tags, versions and components
    imported: NDArray[np.bool_]  # known only a moment after it came


@dataclass(frozen=True)
class Groups:
    """The candidates for a wave: at most one for each report, oldest first."""

    members: Indexes  # a row for each: the new report, then the others, padded with -1
    similarity: Floats  # the mean over its pairs
    symptom_similarity: Floats
    overlap: Floats  # the weight of the terms that each further member repeats
    recent: Indexes  # all reports in the window
    usual: Floats  # the share of older reports that fit as well as its loosest member
    p_value: Floats  # the Poisson chance of so many people in one window, at that usual share

    @property
    def sizes(self) -> Indexes:
        return np.asarray((self.members >= 0).sum(axis=1))


def import_bursts(times: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Mark the reports that came faster than people write: looking back ten minutes, and looking ahead too.

    The bar is higher on a tracker where bursts are usual, such as one that gives dates without times.
    """
    first, last = np.searchsorted(times, times - _MOMENT), np.searchsorted(times, times, side="right")
    moments = np.concatenate([[0], np.cumsum(1 / (last - first))])
    start, end = np.searchsorted(times, times - 28 * DAY), np.searchsorted(times, times - DAY, side="right")
    bar = np.maximum(_BURST, 5 * (end - start) / np.maximum(1, moments[end] - moments[start]))
    return last - first >= bar, np.searchsorted(times, times + _MOMENT, side="right") - first >= bar


def find_groups(stream: Stream, is_likely: Callable[[Groups], NDArray[np.bool_]] | None = None) -> Groups:
    """Find each report's group. To save work, drop those that fail `is_likely` at the lowest usual rate."""
    times, vectors = stream.times, stream.vectors
    opens = np.maximum(np.searchsorted(times, times - WINDOW), np.arange(len(times)) - LONGEST_WINDOW)
    tightest = (_tightest(near, pairs) for near, pairs in _neighbourhoods(stream, opens))
    members, similarity, weakest = map(np.concatenate, zip(*tightest, strict=True))
    overlap = np.concatenate([_overlap(vectors, some) for some in _chunks(members)])
    new = members[:, 0]
    recent, rarest = new - opens[new], 1 / (np.minimum(opens[new], HISTORY) + 50)
    at_best = Groups(members, similarity, similarity, overlap, recent, rarest, np.zeros(len(new)))
    kept = is_likely(at_best) if is_likely else np.ones(len(new), bool)
    groups = Groups(*(values[kept] for values in vars(at_best).values()))

    older, people = _fitting(stream, groups.members, weakest[kept], opens)
    usual = (older + 1) * groups.usual
    return replace(
        groups,
        symptom_similarity=_similarity(stream.symptoms, groups.members),
        usual=usual,
        p_value=gammainc(np.maximum(groups.sizes, people) - 1, usual * (groups.recent + 1)),
    )


def _chunks(rows: Indexes) -> list[Indexes]:
    return np.array_split(rows, 1 + len(rows) // _AT_ONCE)


def centroids(vectors: csr_array, members: Indexes) -> csr_array:
    """The mean vector of each group."""
    groups, places = np.nonzero(members >= 0)
    shares = 1 / np.bincount(groups)[groups]
    shape = len(members), vectors.shape[0]
    return csr_array(sparse(shares, groups, members[groups, places], shape) @ vectors)


def products(many: csr_array, few: csr_array) -> NDArray[np.float32]:
    """Return the dot products, with a row for each of the many and a column for each of the few."""
    terms = np.unique(few.indices)
    return np.asarray(many[:, terms] @ few[:, terms].T.toarray(order="C"))


def _neighbourhoods(stream: Stream, opens: Indexes) -> Iterator[tuple[Indexes, NDArray[np.float32]]]:
    """Yield, block by block, the reports that have two neighbours or more, and their similarity matrices."""
    # A report's similarity to each one from `firsts` on. Its row is used again once no window holds it.
    known, firsts = np.zeros((_KEPT, _KEPT), np.float32), opens[np.arange(len(opens)) // _BLOCK * _BLOCK]
    one, other = np.triu_indices(1 + _NEIGHBOURS, 1)
    for block in _blocks(np.arange(len(opens))):
        span = slice(opens[block.start], block.stop)
        alike = known[block.start % _KEPT :][: block.stop - block.start, : span.stop - span.start]
        alike[:] = products(stream.vectors[span], stream.vectors[block]).T
        near = _neighbours(stream, opens, block, alike.copy())
        near = near[(near[:, 2] >= 0) & (opens[block] >= SHORTEST_HISTORY)]
        earlier, later = np.minimum(near[:, one], near[:, other]), np.maximum(near[:, one], near[:, other])
        found = known[later % _KEPT, np.maximum(0, earlier - firsts[later])] * (earlier >= 0)
        pairs = np.zeros((*near.shape, near.shape[1]), np.float32)
        pairs[:, one, other] = pairs[:, other, one] = found
        yield near, pairs


def _neighbours(stream: Stream, opens: Indexes, block: slice, alike: NDArray[np.float32]) -> Indexes:
    """Return a row for each report: itself, then the most alike in its window, one from each other person."""
    span, each = slice(opens[block.start], block.stop), np.arange(len(alike))
    # Reports of the last moment are passed over, since they may yet prove the start of an import.
    closes = np.searchsorted(stream.times, stream.times[block] - _MOMENT)
    for row, first, last in zip(alike, opens[block] - span.start, closes - span.start, strict=True):
        row[:first] = row[last:] = 0
    alike[:, stream.imported[span]] = 0
    near, people, taken = [block.start + each], stream.people[span], stream.people[block, None]
    for _ in range(_NEIGHBOURS):
        best = alike.argmax(axis=1)
        # A person's other reports seldom come next, so they are struck out only where one does.
        again = np.flatnonzero((people[best, None] == taken).any(axis=1))
        alike[again] *= (people != taken[again, :, None]).all(axis=1)
        best[again] = alike[again].argmax(axis=1)
        near.append(np.where(alike[each, best] > 0.02, span.start + best, -1))
        alike[each, best], taken = 0, np.column_stack([taken, people[best]])
    return np.column_stack(near)


def _tightest(near: Indexes, pairs: NDArray[np.float32]) -> tuple[Indexes, Floats, Floats]:
    """Grows a group from each new report, always by the neighbour that fits best, and keeps its best size."""
    each = np.arange(len(near))
    order = np.zeros((len(near), _LARGEST), dtype=np.int64)
    fits = np.where(near >= 0, pairs[:, 0], -np.inf)
    fits[:, 0] = -np.inf
    totals = np.zeros((len(near), _LARGEST + 1))  # by size, over the pairs
    for place in range(1, _LARGEST):
        order[:, place] = best = fits.argmax(axis=1)
        totals[:, place + 1] = totals[:, place] + fits[each, best]
        fits += pairs[each, best]
        fits[each, best] = -np.inf
    options = np.arange(3, _LARGEST + 1)
    means = totals[:, options] / (options * (options - 1) / 2)
    merit = np.where(means >= _LEAST_SIMILARITY, means * _SIZE_BONUS, 0)
    sizes, similarity = options[merit.argmax(axis=1)], means[each, merit.argmax(axis=1)]
    inside = np.arange(_LARGEST) < sizes[:, None]
    ordered = pairs[each[:, None, None], order[:, :, None], order[:, None, :]]
    own = (ordered * inside[:, None, :]).sum(axis=2) / (sizes[:, None] - 1)
    members, weakest = np.where(inside, near[each[:, None], order], -1), np.where(inside, own, 1).min(axis=1)
    kept = merit.any(axis=1)
    return members[kept], similarity[kept], weakest[kept]


def _similarity(vectors: csr_array, members: Indexes) -> Floats:
    """Return the mean similarity of each group's pairs, from the square of the sum of its vectors."""
    sizes, means = (members >= 0).sum(axis=1), centroids(vectors, members)
    own = (vectors.power(2).sum(axis=1)[members] * (members >= 0)).sum(axis=1)
    return np.asarray((sizes**2 * means.power(2).sum(axis=1) - own) / (sizes * (sizes - 1)))


def _overlap(vectors: csr_array, members: Indexes) -> Floats:
    """Return the squared weight of the terms that each group repeats, for each member after the first."""
    sizes, means = (members >= 0).sum(axis=1), centroids(vectors, members)
    holders = centroids(vectors.sign(), members)  # the share of the members that have each term
    weights = means * holders.power(-1)
    return np.asarray((sizes * (means * weights).sum(axis=1) - (weights * weights).sum(axis=1)) / (sizes - 1))


def _fitting(stream: Stream, members: Indexes, weakest: Floats, opens: Indexes) -> tuple[Indexes, Indexes]:
    """How many reports before each group's window would fit it, and how many people's within it do."""
    new, means = members[:, 0], centroids(stream.vectors, members)
    older, people = np.zeros((2, len(new)), dtype=np.int64)
    for block in _blocks(new):
        starts = opens[new[block]]
        span = slice(max(0, starts[0] - HISTORY), new[block][-1] + 1)
        fits = products(stream.vectors[span], means[block]) >= _SLACK * weakest[block]
        places, groups = np.divmod(np.flatnonzero(fits), len(starts))
        rows, opened = places + span.start, starts[groups]
        older[block] = np.bincount(
            groups[(rows < opened) & (rows >= opened - HISTORY)], minlength=len(starts)
        )
        within = (rows >= opened) & (rows <= new[block][groups])
        distinct = np.unique(groups[within] * len(opens) + stream.people[rows[within]]) // len(opens)
        people[block] = np.bincount(distinct, minlength=len(starts))
    return older, people


def _blocks(rows: Indexes) -> Iterator[slice]:
    """Split rising row numbers into runs that lie close together."""
    cuts = [*np.flatnonzero(np.diff(rows // _BLOCK, prepend=-1)), len(rows)]
    return map(slice, cuts[:-1], cuts[1:])
