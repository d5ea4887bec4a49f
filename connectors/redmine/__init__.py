"""Redmine, from 3.4 on."""

from connectors.redmine.settings import RedmineSettings

__all__ = ["RedmineSettings"]
