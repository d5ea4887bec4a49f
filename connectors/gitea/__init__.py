"""Gitea and Forgejo, through the REST API."""

from connectors.gitea.settings import GiteaSettings

__all__ = ["GiteaSettings"]
