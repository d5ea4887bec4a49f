"""Every stand-in by name. Their common interface is described in server.py."""

from tests.connectors.standins.azure import AzureServer, AzureServices
from tests.connectors.standins.bugzilla import MozillaBugzilla, RedHatBugzilla, StockBugzilla
from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.github import GitHub, GitHubEnterprise
from tests.connectors.standins.gitlab import GitLab
from tests.connectors.standins.jira import JiraCloud, JiraDataCenter
from tests.connectors.standins.redmine import Redmine

FLAVOURS = {
    "bugzilla": StockBugzilla,
    "bugzilla-mozilla": MozillaBugzilla,
    "bugzilla-redhat": RedHatBugzilla,
    "jira-cloud": JiraCloud,
    "jira-dc": JiraDataCenter,
    "github": GitHub,
    "github-enterprise": GitHubEnterprise,
    "gitlab": GitLab,
    "gitea": Gitea,
    "azure": AzureServices,
    "azure-server": AzureServer,
    "redmine": Redmine,
}
