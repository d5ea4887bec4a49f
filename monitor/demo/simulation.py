"""The demo's simulated tracker."""

import csv
import io
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

WEEKS = 84
REGRESSION_WEEKS = 6
_RELEASES = {"128": 0, "129": 26, "130": 52, "131": 72}  # the week in which each came out
_SEVERITIES = {"blocker": 0.02, "critical": 0.08, "major": 0.3, "normal": 0.45, "minor": 0.15}
_TITLES = {
    "Networking": ("Connection resets after resume", "Proxy login loops", "Uploads stall at 99%"),
    "Graphics": ("Flicker when resizing", "Blank canvas after zoom"),
    "Storage": ("Cache grows without limit", "Settings lost on upgrade"),
    "Interface": ("Menu opens off screen", "Focus lost after dialog"),
}


def simulated_bugs(now: datetime) -> Iterator[dict[str, object]]:
    """Each release's bugs rise and fade, until the last one breaks Networking. It ends this Monday."""
    random = np.random.default_rng(1)
    today = datetime(now.year, now.month, now.day, tzinfo=UTC)
    end = today - timedelta(days=today.weekday())
    for week in range(WEEKS):
        ages = np.array([max(0, week + 0.5 - released) for released in _RELEASES.values()])
        shares = ages * np.exp(-ages / 6)
        found = [
            (random.choice(list(_RELEASES), p=shares / shares.sum()), random.choice(list(_TITLES)))
            for _ in range(random.poisson(16 - week / 30))
        ]
        if week >= WEEKS - REGRESSION_WEEKS:
            found += [("131", "Networking")] * random.poisson(16)
        for version, component in found:
            created = end - timedelta(weeks=WEEKS - week - random.random())
            resolved = created + timedelta(days=random.lognormal(2.2, 1.3))
            resolution = random.choice(["Fixed", "Duplicate", "Won't Fix"], p=[0.87, 0.05, 0.08])
            yield {
                "title": f"{random.choice(_TITLES[component])} (simulated)",
                "type": "Bug",
                "severity": random.choice(list(_SEVERITIES), p=list(_SEVERITIES.values())),
                "version": version,
                "component": component,
                "created": created.isoformat(timespec="seconds"),
                "updated": end.isoformat(),
                "status": "Closed" if resolved < end else "Open",
                "resolved": resolved.isoformat(timespec="seconds") if resolved < end else "",
                "resolution": resolution if resolved < end else "",
            }


def as_csv(bugs: Iterator[dict[str, object]]) -> str:
    rows = [{"id": f"SIM-{number}"} | bug for number, bug in enumerate(bugs, 1)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
