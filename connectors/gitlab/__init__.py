"""GitLab.com and self-managed GitLab, through the REST API."""

from connectors.gitlab.settings import GitLabSettings

__all__ = ["GitLabSettings"]
