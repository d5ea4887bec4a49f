"""A repository, and how a source names all that an organisation has."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Repository:
    id: int
    name: str  # with its owner's
    is_archived: bool = False
    has_issues: bool = True


def organisation_in(project: str) -> str | None:
    """The owner in "owner/*", or None for the name of one repository."""
    return project[:-2] if project.endswith("/*") else None
