"""How a tracker's API replies are read once someone has saved them to a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from connectors.bug import Bug

Json = Mapping[str, Any]


@dataclass(frozen=True)
class SavedReply:
    name: str  # the tracker's, for people
    fits: Callable[[Json], bool]  # whether an issue is in this tracker's shape, and in no other's
    created: tuple[str, ...]  # the keys that lead to an issue's creation date
    # From an issue and the reply around it, which is empty for a bare list. None for one that is not counted.
    to_bug: Callable[[Json, Json], Bug | None]
    page_sizes: tuple[int, ...] = ()  # the usual and the largest, where a reply does not say that more follow
