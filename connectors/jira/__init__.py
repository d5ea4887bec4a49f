"""Jira: Cloud and Data Center."""

from connectors.jira.settings import JiraSettings

__all__ = ["JiraSettings"]
