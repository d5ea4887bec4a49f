"""Bugzilla: stock 5.x, Mozilla's and Red Hat's."""

from connectors.bugzilla.settings import BugzillaSettings

__all__ = ["BugzillaSettings"]
