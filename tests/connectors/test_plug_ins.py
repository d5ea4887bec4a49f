"""Trackers from other packages, which pip really installs."""

import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from zipfile import ZipFile

import pytest

from connectors import registry
from connectors.errors import InputError
from tests.connectors.standins.server import Response, StandIn
from tests.connectors.support import START, TOKEN, make_bug

PASTED = """
from relmon.trackers import Draft, RestSettings
from relmon_tickets import TicketsSettings

class Pasted(TicketsSettings):
    @staticmethod
    def parse_url(url):
        return Draft({"url": url.origin, "project": url.path[3:]}) if url.path.startswith("/t/") else None

class Unfinished(RestSettings):
    pass
"""
PACKAGES = {
    "relmon_tickets": (Path(__file__).with_name("plug_in.py").read_text(), {"tickets": "TicketsSettings"}),
    "relmon_more": (
        PASTED,
        {"pasted": "Pasted", "unfinished": "Unfinished", "odd": "Draft", "twin": "Pasted"},
    ),
    "relmon_broken": ("import no_such_library", {"broken": "A", "twin": "A", "redmine": "A", "file": "A"}),
}


class Tickets(StandIn):
    type, project, default_cap = "tickets", "app", 20

    def respond(self, request, path):
        if self.token and request.headers.get("Authorization") != f"Bearer {self.token}":
            return Response(401)
        if path == "/projects/app":
            return Response(200, {"name": "The App"})
        rows = [{"id": n, "created": str(bug.created), "title": bug.title} for n, bug in self._bugs.items()]
        return Response(200, rows[int(request.get("after")) :][: self.page_cap])


@pytest.fixture(scope="module")
def site_packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug-ins")
    for name, (code, classes) in PACKAGES.items():
        with ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
            info = f"{name}-1.dist-info"
            entries = "".join(f"{kind} = {name}:{target}\n" for kind, target in classes.items())
            wheel.writestr(f"{name}.py", code)
            wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{info}/entry_points.txt", f"[relmon.trackers]\n{entries}")
            wheel.writestr(f"{info}/RECORD", "")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--disable-pip-version-check"]
    subprocess.run([*pip, "--target", folder / "site", *folder.glob("*.whl")], check=True)
    return folder / "site"


@pytest.fixture(autouse=True)
def _installed(site_packages, monkeypatch):
    monkeypatch.syspath_prepend(site_packages)
    registry._plug_ins.cache_clear()
    yield
    registry._plug_ins.cache_clear()
    for name in PACKAGES:
        sys.modules.pop(name, None)


def bugs():
    return [make_bug(number, created=START + timedelta(days=number)) for number in range(1, 71)]


def configure(source):
    Path("relmon.yaml").write_text(json.dumps({"sources": {"app": source}}))


def test_a_plug_in_adds_a_type_of_source(relmon):
    with Tickets(bugs(), token=TOKEN) as server:
        configure(server.config)
        assert "Tickets, project The App" in relmon("check").stdout
        (series,) = json.loads(relmon("refresh", "--json").stdout)["series"]
    assert sum(series["counts"]) == 70
    assert PACKAGES.keys() & sys.modules.keys() == {"relmon_tickets"}


def test_a_pasted_url_reaches_a_plug_in_although_others_are_broken(relmon):
    with Tickets(bugs()) as server:
        analysis = relmon("analyze", f"{server.url}/t/app", "--json")
        assert "type pasted" in relmon("init", f"{server.url}/t/app", "--type", "pasted").stdout
    assert sum(json.loads(analysis.stdout)["series"][0]["counts"]) == 70
    assert "relmon_broken" in analysis.stderr


def test_a_plug_in_that_reads_no_urls_says_so():
    with pytest.raises(InputError, match="write its source in a config"):
        registry.read_url("https://h.example/t/app", "tickets")


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (
            "broken",
            "relmon_broken:A cannot be loaded (ModuleNotFoundError: No module named 'no_such_library')",
        ),
        ("odd", "relmon_more:Draft is not a subclass of relmon.trackers.TrackerSettings"),
        ("unfinished", "lacks the method connect"),
        ("twin", "claimed by both relmon_broken and relmon_more"),
        ("redmine", "claimed by both relmon and relmon_broken"),
        ("file", "claimed by both relmon and relmon_broken"),
        ("ticket", "tickets"),
    ],
)
def test_a_broken_or_clashing_plug_in_is_named(relmon, kind, cause):
    configure({"type": kind, "url": "http://127.0.0.1", "project": "app"})
    result = relmon("status")
    assert result.exit_code == 2 and cause in result.stderr


def test_a_built_in_tracker_imports_no_plug_in():
    assert registry.settings_class("forgejo") is registry.TRACKERS["gitea"]
    assert not PACKAGES.keys() & sys.modules.keys()
