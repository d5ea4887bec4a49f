"""What every tracker connector provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import Enum, auto
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import SecretStr

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.project import Projects
from connectors.release import Release
from connectors.settings import Settings
from connectors.urls import Draft, ParsedUrl

Json = Mapping[str, Any]


@dataclass(frozen=True)
class SavedReply:
    """Says how to read a tracker's API reply that someone has saved to a file."""

    name: str  # the tracker's, for people
    fits: Callable[[Json], bool]  # whether an issue is in this tracker's shape, and in no other's
    created: tuple[str, ...]  # the keys that lead to an issue's creation date
    # From an issue and the reply around it, which is empty for a bare list. None for one that is not counted.
    to_bug: Callable[[Json, Json], Bug | None]
    page_sizes: tuple[int, ...] = ()  # the usual and the largest, where a reply does not say that more follow


@dataclass(frozen=True)
class Page:
    bugs: list[Bug]
    cursor: str  # resumes after this page, even in another process; holds no secret
    total: int | None = None  # issues in the whole pull, where the tracker says
    warnings: Mapping[str, str] = field(default_factory=dict)  # by id; an id not in `bugs` is set aside
    gone: Sequence[str] = ()  # the ids of issues that the list itself shows to have left the source
    projects: Projects | None = None  # saved, and given to `load_project_state` at the next pull


class MissingStatus(Enum):
    """What the tracker says of a stored issue that a complete listing left out."""

    PRESENT = auto()  # still in scope: archived, say, or missed by the search index
    GONE = auto()  # deleted, moved away, or outside `query` or `since`
    HIDDEN = auto()  # this account may not see it
    UNKNOWN = auto()  # an error, which is no evidence


Fate = MissingStatus  # its name in the manual of 1.1.0
SOMEONE = "?"  # logged in, on a tracker that does not say as whom


class Tracker(ABC):
    """A connection whose login and project have been checked."""

    connected_at: datetime  # by the server's clock
    description: str  # for people: the kind of server, the project, and who is logged in
    notes: Sequence[str] = ()  # warnings for the report, read when the pull has ended
    is_archived: bool = False  # its project takes no new bugs, so a fall is no improvement

    @abstractmethod
    def pages(self, changed_since: datetime | None = None, cursor: str | None = None) -> Iterator[Page]:
        """List every issue in scope, or those changed since a past `connected_at` (less a safe overlap)."""

    def load_project_state(self, projects: Projects, drop_hidden: bool) -> None:  # noqa: B027
        """Take back the last pull's `Page.projects`. `drop_hidden` gives up those no longer shown."""

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        """Ask after issues that a complete listing left out. Any id that is not given back is UNKNOWN.

        A Bug is one that is PRESENT, with its fields as they are now.
        """
        return iter(())

    def account(self) -> str:
        """Give an id that outlives the token, or SOMEONE, or "". A change starts a full listing."""
        return SOMEONE

    def names(self) -> Mapping[str, Collection[str] | None]:
        """Give what issues are filed under, such as {"component": {"7 Network"}}, with None if unknown.

        A renaming changes no issue's time, so a name that has gone since the last pull starts a full listing.
        """
        return {}

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        """List the releases in any order. Older ones may be copied from `known` to save requests.

        Raises TrackerError, which fails no pull. A tracker that has no release dates gives none.
        """
        return []

    def due_dates(self) -> Mapping[str, date | None]:
        """Give the day on which each fix version is due, by name, or None for one that has no date.

        It is asked when a pull has ended. Versions that are left out keep their stored dates until the next
        full listing. Raises TrackerError, which fails no pull.
        """
        return {}

    @abstractmethod
    def close(self) -> None: ...


class TrackerSettings(Settings, ABC):
    """A source's keys in the config. Only `connect` is required of a subclass."""

    url_help: ClassVar[str] = ""  # what can be pasted, with an example
    other_names: ClassVar[tuple[str, ...]] = ()  # that its users may know it by, in lower case
    login_hint: ClassVar[str] = ""  # a key that some logins need besides the token, as a line of YAML
    saved_reply: ClassVar[SavedReply | None] = None  # lets its replies be read from a file

    type: str
    url: str
    project: str
    token: SecretStr | None = None
    since: date | None = None  # only issues created on or after this day
    query: str | None = None
    client_cert: Path | None = None  # one PEM file, with the key
    _names: Mapping[str, Sequence[str]] = {}

    @staticmethod
    def parse_url(url: ParsedUrl) -> Draft | None:
        """Give the source and filter that a pasted URL means, or None if it is not this tracker's."""
        return None

    @staticmethod
    def owns(url: ParsedUrl) -> bool:
        """Tell whether the URL is surely this tracker's, so that no other is asked."""
        return False

    @abstractmethod
    def connect(self, clock: Clock) -> Tracker:
        """Check the login and the project. Raises TrackerError."""

    def search_url(self, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
        """Link to the tracker's search page. `words` maps filter fields to the tracker's own values.

        "" stands for no value. The search must find every issue that has those values, and may find more.
        Returns "" where the tracker has no such page.
        """
        return ""

    def for_links(self, names: Mapping[str, Sequence[str]]) -> Self:
        """Copy these settings, with whatever `search_url` needs from the last pull's `Tracker.names`."""
        settings = self.model_copy()
        settings._names = names
        return settings

    def known_ids(self, *kinds: str) -> dict[str, str] | None:
        """Map names to ids, with "" for a shared name. Gives None if the first kind was never listed."""
        ids: dict[str, str] = {}
        for entry in (entry for kind in kinds for entry in self._names.get(kind, ())):
            id, _, name = entry.partition(" ")
            ids[name] = "" if name in ids else id
        return ids if kinds[0] in self._names else None

    def scope(self) -> str:
        """Give text that differs whenever the stored issues would. It holds no secret."""
        return self.model_dump_json(include={"type", "url", "project", "since", "query"})
