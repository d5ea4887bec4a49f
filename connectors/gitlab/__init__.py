"""GitLab.com and self-managed GitLab, through the REST API."""
