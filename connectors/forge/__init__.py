"""What code forges share: a source is one repository, or all that an organisation has."""

from connectors.forge.repository import Repository, organisation_in
from connectors.forge.tracker import Forge, Rows, Traced, number_of

__all__ = ["Forge", "Repository", "Rows", "Traced", "number_of", "organisation_in"]
