"""Reads a list that can only be asked for by page number, and misses no row when others are deleted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from connectors.errors import TrackerError
from connectors.rest import Position
from connectors.rest.replies import Reply
from connectors.rest.values import moment

_MOST_EMPTY_PAGES = 20  # in a row


@dataclass(frozen=True)
class ListPage:
    rows: list[Any]
    total: int | None
    has_next: bool | None  # None where the server does not say

    @classmethod
    def of(cls, reply: Reply) -> "ListPage":
        """A link is only a sign that more follows: it may name another URL than the one in use."""
        if not isinstance(reply.data, list):
            raise TypeError("expected a list")
        total = reply.headers.get("X-Total-Count") or reply.headers.get("X-Total")
        has_next = 'rel="next"' in reply.headers.get("Link", "") or bool(reply.headers.get("X-Next-Page"))
        says = has_next or "X-Next-Page" in reply.headers
        return cls(reply.data, int(total) if total else None, has_next if says else None)

    def is_last(self, rows_before: int) -> bool:
        if self.has_next is not None or not self.rows:
            return not self.has_next
        return self.total is not None and rows_before + len(self.rows) >= self.total


def every_row(first: ListPage, fetch: Callable[[int], ListPage], most_pages: int) -> list[Any] | None:
    """Read a short list whole, or give None. A page may be empty: Gitea drops hidden rows after paging."""
    rows: dict[Any, Any] = {}
    for number in range(1, most_pages + 1):
        page, before = first if number == 1 else fetch(number), len(rows)
        rows |= {row.get("id", repr(row)): row for row in page.rows}
        if page.is_last(before) or (len(rows) == before and not page.has_next):
            return list(rows.values())
    return None


class Pager:
    """Pages through issues in order of creation, and steps back if a deletion has shifted the pages."""

    def __init__(self, position: Position | None, stuck: TrackerError, *, newest_first: bool) -> None:
        self._page_number, self.size, self._last_id, self.last_created = position or (1, 0, None, "")
        self._stuck, self._newest_first = stuck, newest_first
        self._seen: set[Any] = set()

    @property
    def position(self) -> Position:
        return self._page_number, self.size, self._last_id, self.last_created

    def shrink(self, size: int) -> None:
        """Go on in smaller pages, from the one that holds the first row of the present page."""
        if size < self.size:
            self._page_number, self.size = self.renumber(self._page_number, size), size

    def renumber(self, page_number: int, size: int) -> int:
        """Give the number of the page of that size on which a page of the present size starts."""
        return (page_number - 1) * int(self.size) // size + 1

    def rewind(self, *, keep_place: bool) -> None:
        """Go back to the first page. Rows that have been yielded are not yielded again."""
        self._page_number = 1
        if not keep_place:
            self._last_id, self.last_created = None, ""

    def pages(self, fetch: Callable[[int], ListPage]) -> Iterator[tuple[list[Any], ListPage, bool]]:
        """Yield each page's unread rows, the page, and whether it is the last."""
        previous: ListPage | None = None
        empty = 0
        while True:
            page = fetch(self._page_number)
            if self._page_number > 1 and self._may_have_slipped(page, previous, fetch):
                self._page_number, previous = self._page_number - 1, None
                continue
            if previous and page.rows and (_ids(page), page.total) == (_ids(previous), previous.total):
                raise self._stuck
            if (empty := 0 if page.rows else empty + 1) > _MOST_EMPTY_PAGES:
                raise self._stuck
            unread = self._after_last(page.rows)
            if unread:
                self._last_id, self.last_created = unread[-1]["id"], unread[-1]["created_at"]
            fresh = list({row["id"]: row for row in unread if row["id"] not in self._seen}.values())
            self._seen.update(row["id"] for row in fresh)
            self.size = max(self.size, len(page.rows))
            is_last = page.is_last((self._page_number - 1) * self.size)
            self._page_number, previous = self._page_number + 1, page
            yield fresh, page, is_last
            if is_last:
                return

    def _may_have_slipped(
        self, page: ListPage, previous: ListPage | None, fetch: Callable[[int], ListPage]
    ) -> bool:
        if len(self._after_last(page.rows)) < len(page.rows):
            return False
        if not self._newest_first and self._follows_last(page):
            return False
        # Oldest first, a new issue joins the unread end, and so can hide a deletion from the total.
        if page.total is None or not self._newest_first:
            before = fetch(self._page_number - 1)
            return _ids(before)[-1] != self._last_id if before.rows else not before.has_next
        return previous is None or previous.total is None or page.total < previous.total

    def _follows_last(self, page: ListPage) -> bool:
        """Tell whether the page starts at the next id, as it does among imported issues of equal times."""
        return isinstance(self._last_id, int) and _ids(page)[:1] == [self._last_id + 1]

    def _after_last(self, rows: list[Any]) -> list[Any]:
        ids = [row["id"] for row in rows]
        if self._last_id is None or self._last_id in ids:
            return rows if self._last_id is None else rows[ids.index(self._last_id) + 1 :]
        last = moment(self.last_created)
        for index, row in enumerate(rows):
            created = moment(row["created_at"])
            if created <= last if self._newest_first else created >= last:
                return rows[index:]
        return []


def _ids(page: ListPage) -> list[Any]:
    return [row["id"] for row in page.rows]
