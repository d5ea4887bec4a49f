"""What code forges share: a source is one repository, or all that an organisation has."""

from connectors.forge.pull import Checked, Forge, RawPages, number_of
from connectors.forge.repositories import Repository, organisation_in

__all__ = ["Checked", "Forge", "RawPages", "Repository", "number_of", "organisation_in"]
