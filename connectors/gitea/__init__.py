"""Gitea and Forgejo, through the REST API."""
