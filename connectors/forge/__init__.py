"""What code forges share: a source is one repository, or all that an organisation has."""

from connectors.forge.pull import Checked, Forge, RawPage, number_of
from connectors.forge.repositories import Repository, organisation_in

__all__ = ["Checked", "Forge", "RawPage", "Repository", "number_of", "organisation_in"]
