"""Goes through a search in order of creation: by page token on Cloud, and by time on Data Center."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from connectors.bug import Bug
from connectors.errors import TrackerError


@dataclass(frozen=True)
class SearchPage:
    bugs: list[Bug]
    total: int | None
    next_token: str | None
    is_last: bool  # only Cloud tells


def millis(time: datetime) -> int:
    """Give epoch milliseconds, rounded down to the second in case the index keeps no more."""
    return int(time.timestamp()) * 1000


@dataclass(frozen=True)
class Pager:
    """Yields the pages of a search, from its first on."""

    site: str
    fetch: Callable[[int, Mapping[str, str]], SearchPage]  # the issues created from a time on, with paging
    seen: set[str]  # ids, to which the caller adds those of each page
    stuck: TrackerError

    def by_token(self, page: SearchPage, floor: int) -> Iterator[SearchPage]:
        tokens = set()
        fruitless = 0
        while True:
            before = len(self.seen)
            yield page
            fruitless = 0 if len(self.seen) > before else fruitless + 1
            if page.is_last:
                return
            if not page.next_token or page.next_token in tokens or fruitless > 20:
                raise self.stuck
            tokens.add(page.next_token)
            page = self.fetch(floor, {"nextPageToken": page.next_token})

    def by_creation(self, page: SearchPage, floor: int) -> Iterator[SearchPage]:
        """Start each page at the last creation time read, and count rows only within that second."""
        offset = 0
        obeys_times = True
        repeats: Counter[tuple[str, ...]] = Counter()
        while True:
            bugs, before = page.bugs, len(self.seen)
            if not bugs and page.total is not None and offset < page.total:
                raise TrackerError(
                    f"{self.site} stopped after {offset} of {page.total} issues created from one moment "
                    "on. Ask its administrator to raise the result window, or narrow the source's query."
                )
            yield page
            if not bugs or (page.total is not None and offset + len(bugs) >= page.total):
                return
            if len(self.seen) > before:
                repeats.clear()
            repeats[bugs[0].id, bugs[-1].id] += 1
            if repeats[bugs[0].id, bugs[-1].id] > 3:
                raise self.stuck
            overlaps = len(bugs) > 1
            times = [millis(bug.created) for bug in bugs]
            # Where a server does not sort or filter by time as asked, only offsets reach every row.
            obeys_times = obeys_times and times == sorted(times) and times[0] > floor - 60_000
            if obeys_times and times[-1] > floor:
                floor = times[-1]
                offset = times.count(floor) - 1
            else:
                offset += len(bugs) - overlaps
            page = self.fetch(floor, {"startAt": str(offset)})
            while offset and overlaps and self._has_slipped(page, offset):
                offset //= 2
                page = self.fetch(floor, {"startAt": str(offset)})

    def _has_slipped(self, page: SearchPage, offset: int) -> bool:
        """A page should begin with a row already seen. If not, earlier rows have gone and others moved up."""
        if page.bugs:
            return page.bugs[0].id not in self.seen
        return page.total is None or offset >= page.total
