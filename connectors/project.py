"""What is remembered, from one pull to the next, of each project in a source that holds several."""

from collections.abc import Iterable, Mapping
from typing import Literal, NotRequired, TypedDict

# All but "live" mean that no new issue arrives. The name of a "replaced" project belongs to another now.
Standing = Literal["live", "archived", "hidden", "failing", "off", "replaced"]


class Project(TypedDict):
    """Stored as JSON, so times are ISO text by the server's clock."""

    name: str  # as in `Bug.project`
    standing: Standing
    problem: str  # why it is failing
    read_to: str  # "" until its history has been read to the end
    is_due_whole: bool  # its stored issues are out of date in a way that changes no issue's time
    last_filed: str  # "" if it has no issues
    names: dict[str, str]  # of the labels and milestones on its issues, by id
    due_dates: NotRequired[dict[str, str]]  # of the milestones on its issues, by name; "" for none


Projects = Mapping[str, Project]  # by the tracker's id, which outlives a renaming


def list_names(projects: Iterable[Project], most: int = 20) -> str:
    """Name the projects, with the most recently used first."""
    names = [project["name"] for project in sorted(projects, key=lambda p: p["last_filed"], reverse=True)]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
