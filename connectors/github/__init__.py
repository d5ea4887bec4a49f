"""GitHub.com and GitHub Enterprise Server, through the REST API."""

from connectors.github.settings import GitHubSettings

__all__ = ["GitHubSettings"]
