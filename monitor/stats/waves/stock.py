"""Takes an issue template's words off the ends of titles.

Those of an old template are too common to count. A new one's look rare, and would make all its titles alike.
"""

import re
from collections.abc import Sequence

_LATEST = 10
_MARKED = re.compile(r"[\[\]【】]|\w[:)]$")
_FEWEST_IF_MARKED, _FEWEST = 3, 7  # of the latest titles
_SHORTEST_REST = 2


def without_stock(titles: Sequence[str]) -> list[str]:
    """Oldest first. Each is judged by those before it."""
    words = [title.split() for title in titles]
    backwards = [one[::-1] for one in _without_openings(words)]
    return [" ".join(reversed(one)) for one in _without_openings(backwards)]


def _without_openings(titles: list[list[str]]) -> list[list[str]]:
    firsts, kept = [title[0] if title else "" for title in titles], titles.copy()
    for row, first in enumerate(firsts):
        start = max(0, row - _LATEST)
        count = firsts[start:row].count(first)
        if count >= _FEWEST or (count >= _FEWEST_IF_MARKED and _MARKED.search(first)):
            alike = [title for title in titles[start : row + 1] if title[:1] == [first]]
            shared = next(
                (n for n, words in enumerate(zip(*alike, strict=False)) if len(set(words)) > 1), None
            )
            # Titles that are alike to their ends are one problem's.
            if shared and len(titles[row]) - shared >= _SHORTEST_REST:
                kept[row] = titles[row][shared:]
    return kept
