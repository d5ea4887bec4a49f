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
    spaced = [" ".join(title.split()) for title in titles]
    return _without_ends(_without_ends(spaced, 1), -1)


def _without_ends(titles: list[str], step: int) -> list[str]:
    """A step of 1 reads each from its start, and -1 from its end."""
    firsts, kept = [title[::step].partition(" ")[0] for title in titles], titles.copy()
    for row, first in enumerate(firsts):
        start = row - _LATEST if row > _LATEST else 0
        count = firsts[start:row].count(first)
        if count >= _FEWEST or (count >= _FEWEST_IF_MARKED and _MARKED.search(first[::step])):
            alike = [titles[n].split()[::step] for n in range(start, row + 1) if firsts[n] == first]
            shared = next(
                (n for n, words in enumerate(zip(*alike, strict=False)) if len(set(words)) > 1), None
            )
            # Titles that are alike to their ends are one problem's.
            if shared and len(alike[-1]) - shared >= _SHORTEST_REST:
                kept[row] = " ".join(alike[-1][shared:][::step])
    return kept
