"""The demo: a published failure history and a simulated tracker, through the real pipeline."""

from copy import deepcopy
from datetime import timedelta
from pathlib import Path
from typing import Any

from connectors.clock import Clock
from monitor import tropico
from monitor.config.load import build_config
from monitor.config.sections import Config
from monitor.demo.simulation import as_csv, simulated_bugs, simulated_releases
from monitor.findings import Finding
from monitor.pipeline import Pipeline
from monitor.pipeline.dispatch import Dispatcher
from monitor.pipeline.pull import PullOptions
from monitor.report.pages.site import replace_file
from monitor.store.database import scratch_store
from monitor.store.outbox import all_deliveries, load_message

_CONFIG: dict[str, Any] = {
    "sources": {
        "simulated": {"type": "file", "path": "simulated-tracker.csv"},
        "tropico-r": {"type": "file", "path": "tropico-r.csv"},
        "tropico-r-site": {"type": "file", "path": "tropico-r-site.csv"},
    },
    "series": {
        "simulated-browser": {"source": "simulated"},
        "simulated-release-132": {
            "source": "simulated",
            "filter": {"fix_version": "132"},
            "kind": "release",
            "max_open": {"blocker": 0, "critical": 2},
        },
        "simulated-graphics": {"source": "simulated", "filter": {"component": "Graphics"}},
        # The two predictions that the paper ends with.
        "tropico-r": {"source": "tropico-r", "horizon": 9, "kind": "test"},
        "tropico-r-one-site": {"source": "tropico-r-site", "kind": "test"},
    },
    "output": ".",
    "email": {"host": "localhost", "from": "relmon@example.org", "to": "team@example.org"},
}


def run_demo(folder: Path) -> tuple[Config, list[Finding], Path, Path]:
    """Returns the paths of the index and the mail last. The mail is queued and saved, never sent."""
    clock = Clock()
    replace_file(folder / "simulated-tracker.csv", as_csv(simulated_bugs(clock.now())))
    replace_file(folder / "tropico-r.csv", "length,failures\n" + "".join(f"1,{n}\n" for n in tropico.COUNTS))
    gaps = "".join(f"{days}\n" for days in tropico.INTERVALS)
    replace_file(folder / "tropico-r-site.csv", f"time between failures (days)\n{gaps}")
    document = deepcopy(_CONFIG)
    document["series"]["simulated-browser"]["releases"] = simulated_releases(clock.now())
    document["series"]["simulated-release-132"]["due"] = f"{clock.now() + timedelta(weeks=5):%Y-%m-%d}"
    config = build_config(document, folder, "The demo's config cannot be used:")
    with scratch_store() as store:
        pipeline = Pipeline(config, store, clock)
        findings = pipeline.assess(pipeline.pull(PullOptions()))
        index = pipeline.write_pages(findings)
        with store.transaction() as connection:
            Dispatcher(connection, config, clock.now()).queue_report(findings, None)
            message = load_message(connection, all_deliveries(connection)[0].message)
    replace_file(folder / "report.eml", message.mail)
    return config, findings, index, folder / "report.eml"
