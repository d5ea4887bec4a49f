"""The trackers that a source's `type` can name."""

from connectors.bugzilla import BugzillaSettings
from connectors.github import GitHubSettings
from connectors.jira import JiraSettings
from connectors.tracker import TrackerSettings

TRACKERS: dict[str, type[TrackerSettings]] = {
    "bugzilla": BugzillaSettings,
    "jira": JiraSettings,
    "github": GitHubSettings,
}
