"""What a user does with a tracker's URL, and the seam that lets any tracker serve."""

import ast
import json
from pathlib import Path
from urllib.parse import quote

import pytest

from connectors.registry import TRACKERS
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import Response
from tests.connectors.support import is_listing, make_bug, make_bugs

ROOT = Path(__file__).parents[2]
PAGES = {
    "gitlab": ["/{}/-/issues"],
    "gitea": ["/{}", "--type", "Forgejo"],
    "azure-server": ["/{}/_workitems"],
    "redmine": ["/projects/{}/issues"],
}
BUGS = [
    *make_bugs(8, components=("Net",)),
    make_bug(10, resolution="Duplicate"),
    make_bug(11, type="Feature"),
]


def pasted(server, flavour):
    page, *options = PAGES[flavour]
    return server.url + page.format(quote(server.project)), *options


@pytest.mark.parametrize("flavour", PAGES)
def test_init_check_and_analyze(relmon, flavour):
    with FLAVOURS[flavour](BUGS) as server:
        assert f"type {server.type}" in relmon("init", *pasted(server, flavour)).stdout
        check = relmon("check")
        analysis = relmon("analyze", *pasted(server, flavour), "--json", "--as-of", "2025-03-03")
    assert check.exit_code == 0 and "component: Net (8)" in check.stdout
    assert sum(json.loads(analysis.stdout)["series"][0]["counts"]) == 8


def test_check_names_each_repository_and_the_one_that_fails(relmon):
    with FLAVOURS["gitea"]([*BUGS, make_bug(12, project="acme/app")]) as server:
        server.repository("acme/app").refusal = Response(403, {"message": "Forbidden"})
        relmon("init", f"{server.url}/acme", "--type", "gitea")
        report = relmon("check").stdout
    assert "Warning: acme/app could not be read. " in report and "project: acme/widget (10)" in report


def test_check_asks_for_issues_although_they_are_stored(relmon):
    with FLAVOURS["gitlab"](BUGS) as server:
        relmon("init", *pasted(server, "gitlab"))
        relmon("refresh")
        server.fault = lambda request: Response(403, {"message": "No"}) if is_listing(request) else None
        check = relmon("check")
    assert check.exit_code == 1 and "did not list the issues" in check.stdout


def test_a_forge_that_was_taken_for_another_is_not_called_private(relmon):
    with FLAVOURS["gitlab"](BUGS) as server:
        error = relmon("analyze", f"{server.url}/acme/widget").stderr
    assert "--type" in error and "token" not in error


def test_only_the_registry_depends_on_a_tracker():
    sources = [*(ROOT / "connectors").rglob("*.py"), *(ROOT / "monitor").rglob("*.py")]
    named = set()
    for path in sources:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                named |= {(path, step) for step in (node.module or "").split(".") if step in TRACKERS}
            elif isinstance(node, ast.Compare):
                words = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                named |= {(path, kind) for kind in words & TRACKERS.keys()}
    assert {path.name for path, kind in named if path.parent.name != kind} == {"registry.py"}
