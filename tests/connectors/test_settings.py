from pathlib import Path

import pytest
from pydantic import ValidationError

from connectors.registry import TRACKERS

PROJECTS = {"bugzilla": "Core", "jira": "KAFKA", "github": "acme/widget"}
PROJECTS |= {"gitlab": "acme/widget", "gitea": "acme/widget", "azure": "Widget", "redmine": "widget"}


def settings(kind, **changes):
    return TRACKERS[kind](
        **{"type": kind, "url": "https://tracker.example/", "project": PROJECTS[kind]} | changes
    )


@pytest.mark.parametrize("kind", TRACKERS)
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("url", "tracker.example"),
        ("url", "file:///etc/hunter2"),
        ("url", "https://me:hunter2@tracker.example"),
        ("url", "https://tracker.example/?api_key=hunter2"),
        ("url", "https://tracker.example:port"),
        ("url", "https://tracker.example/a\nb"),
        ("project", " "),
        ("token", ""),
        ("token", "hunter2\nX-Other: 1"),
        ("since", "last year"),
    ],
)
def test_a_bad_value_is_refused_by_its_key_without_being_shown(kind, key, value):
    with pytest.raises(ValidationError) as raised:
        settings(kind, **{key: value})
    assert [error["loc"] for error in raised.value.errors()] == [(key,)]
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("kind", "changes", "advice"),
    [
        ("github", {"project": "widget"}, "owner/repository"),
        ("github", {"project": "acme/.."}, "owner/repository"),
        ("github", {"query": "crash in:title"}, "series filter"),
        ("github", {"query": "sort=updated"}, "series filter"),
        ("jira", {"project": 'A" OR project = "B'}, "key"),
        ("jira", {"query": "a = 1) OR (b = 2"}, "bracket"),
        ("jira", {"query": 'a = "1'}, "quotation mark"),
        ("jira", {"user": "me@example.org"}, "needs a token"),
        ("bugzilla", {"query": "crash"}, "search parameters"),
        ("bugzilla", {"query": "component=X&order=changeddate"}, "'order'"),
        ("bugzilla", {"query": "Bugzilla_api_key=hunter2"}, "login"),
    ],
)
def test_each_tracker_says_what_shape_it_needs(kind, changes, advice):
    with pytest.raises(ValidationError, match=advice):
        settings(kind, **changes)


def test_a_token_read_from_a_file_loses_its_line_end():
    assert settings("jira", token="hunter2\n").token.get_secret_value() == "hunter2"


def test_github_defaults_to_the_public_api():
    assert TRACKERS["github"](project="a/b").url == "https://api.github.com"
    assert settings("github", url="https://github.com/").url == "https://api.github.com"


def test_a_new_severity_field_starts_a_new_pull():
    assert settings("jira").scope() != settings("jira", severity_field="Impact").scope()


@pytest.mark.parametrize("kind", TRACKERS)
def test_every_tracker_and_setting_is_documented(kind):
    manual = (Path(__file__).parents[2] / "docs" / "trackers.md").read_text(encoding="utf-8")
    assert f"type: {kind}" in manual
    assert [key for key in TRACKERS[kind].model_fields if f"`{key}`" not in manual] == []
