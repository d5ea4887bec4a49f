"""The demo's simulated tracker."""

import csv
import io
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

WEEKS = 84
REGRESSION_WEEKS = 6
_RELEASES = {"128": 0, "129": 26, "130": 52, "131": 72}  # the week in which each came out
_PLANNED = (60, 68)  # the weeks whose bugs are planned for 132; later ones are less and less often
_SEVERITIES = {"blocker": 0.02, "critical": 0.08, "major": 0.3, "normal": 0.45, "minor": 0.15}
_SUBJECTS = {
    "Networking": "Proxy,DNS lookup,Download,Upload,WebSocket,VPN tunnel,Redirect,Certificate check",
    "Graphics": "Canvas,Video,Font,Animation,Shadow,Cursor,Image,Scrollbar",
    "Storage": "Cache,Cookie jar,Profile,History,Bookmark file,Session,Backup,Index",
    "Interface": "Menu,Dialog,Toolbar,Tab strip,Sidebar,Tooltip,Address bar,Shortcut",
}
_SYMPTOMS = (
    "hangs,is slow,leaks memory,resets,loops,times out,is lost,stalls,is ignored,repeats,logs warnings"
)
_OCCASIONS = (
    "after resume,at startup,on Linux,on macOS,on Windows,in private mode,after an upgrade,when offline,"
    "under load,on battery,with extensions,in kiosk mode,on exit,behind a firewall,for guests,at midnight"
)
_WAVE = (
    "Crash in print preview",
    "Print preview crashes the browser",
    "Browser crashes when opening print preview",
    "131 crashes on Print Preview",
    "Crash when printing from preview",
)


def simulated_bugs(now: datetime) -> Iterator[dict[str, object]]:
    """Each release's bugs rise and fade, until the last one breaks Networking. It ends this Monday."""
    random, people = np.random.default_rng(1), np.random.default_rng(2)
    end = _monday(now)
    for week in range(WEEKS):
        ages = np.array([max(0, week + 0.5 - released) for released in _RELEASES.values()])
        shares = ages * np.exp(-ages / 6)
        found = [
            (random.choice(list(_RELEASES), p=shares / shares.sum()), random.choice(list(_SUBJECTS)))
            for _ in range(random.poisson(16 - week / 30))
        ]
        if week >= WEEKS - REGRESSION_WEEKS:
            found += [("131", "Networking")] * random.poisson(16)
        for version, component in found:
            created = end - timedelta(weeks=WEEKS - week - random.random())
            resolved = created + timedelta(days=random.lognormal(2.2, 1.3))
            resolution = random.choice(["Fixed", "Duplicate", "Won't Fix"], p=[0.87, 0.05, 0.08])
            subject = random.choice(_SUBJECTS[component].split(","))
            symptom, occasion = (people.choice(words.split(",")) for words in (_SYMPTOMS, _OCCASIONS))
            yield {
                "title": f"{subject} {symptom} {occasion} (simulated)",
                "reporter": f"user{people.integers(300)}",
                "type": "Bug",
                "severity": random.choice(list(_SEVERITIES), p=list(_SEVERITIES.values())),
                "version": version,
                "fix_version": "132" if _PLANNED[0] <= week < _PLANNED[1] + people.exponential(4) else "",
                "assignee": "someone" if people.random() < 0.7 else "",
                "component": component,
                "created": created.isoformat(timespec="seconds"),
                "updated": end.isoformat(),
                "status": "Closed" if resolved < end else "Open",
                "resolved": resolved.isoformat(timespec="seconds") if resolved < end else "",
                "resolution": resolution if resolved < end else "",
            }
    yield from _wave(end)
    yield {
        "title": "Profile is lost after an upgrade (simulated)",
        "type": "Bug",
        "severity": "blocker",
        "version": "130",
        "fix_version": "132",
        "component": "Storage",
        "created": (end - timedelta(days=67)).isoformat(),
        "status": "Open",
    }


def simulated_releases(now: datetime) -> dict[str, str]:
    return {
        name: f"{_monday(now) - timedelta(weeks=WEEKS - week):%Y-%m-%d}" for name, week in _RELEASES.items()
    }


def _monday(now: datetime) -> datetime:
    return datetime(now.year, now.month, now.day, tzinfo=UTC) - timedelta(days=now.weekday())


def _wave(end: datetime) -> Iterator[dict[str, object]]:
    """Five people hit one crash in the last days. All but the first are closed as duplicates."""
    for number, title in enumerate(_WAVE):
        created = end - timedelta(hours=70 - 13 * number)
        yield {
            "title": f"{title} (simulated)",
            "reporter": f"user{300 + number}",
            "type": "Bug",
            "severity": "critical",
            "version": "131",
            "component": "Interface",
            "created": created.isoformat(timespec="seconds"),
            "updated": end.isoformat(),
            "status": "Closed" if number else "Open",
            "resolved": (created + timedelta(hours=2)).isoformat(timespec="seconds") if number else "",
            "resolution": "Duplicate" if number else "",
        }


def as_csv(bugs: Iterator[dict[str, object]]) -> str:
    rows = [{"id": f"SIM-{number}"} | bug for number, bug in enumerate(bugs, 1)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
