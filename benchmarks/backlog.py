"""Measure the backlog's forecast, and check the stated chances of being ready, on real histories.

    python -m benchmarks.backlog EXPORT.csv ...

Only exports with open and resolved bugs count. A release is a numbered version with 60 bugs or more.
"""

import sys
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from connectors.clock import Clock
from monitor.config.load import build_config
from monitor.findings.assessment import assess
from monitor.findings.backlog import backlog_of
from monitor.findings.questions.backtest import backtest_of
from monitor.findings.readiness import readiness_of
from monitor.findings.source_bugs import SourceBugs
from monitor.pipeline.files import FilePipeline
from monitor.series.counting import count_series
from monitor.series.series import Series

CONDITIONS = {
    "limits": {"max_open": {"blocker": 0, "critical": 2}},
    "target": {"target": 1.5},
    "both": {"max_open": {"blocker": 0, "critical": 2}, "target": 1.5},
}
EDGES = (0.1, 0.3, 0.5, 0.7, 0.9)


def read(path):
    config = build_config({"sources": {"bugs": {"type": "file", "path": str(path)}}}, Path(), "")
    (finding,) = FilePipeline(config, "bugs", config.sources["bugs"], Clock()).read_and_assess(None)
    return config, finding


def chances(config, whole):
    """For each release, every 8 weeks for a year from its 30th bug: the chance, and what came of it."""
    bugs, base = whole.members.source_bugs, whole.settings

    def state(version, end):
        table, filters = bugs.table.as_of(end.timestamp()), {"version": (version,)}
        counted = count_series(table, filters, base.bin, config.timezone, end)
        assessment = assess(
            Series.of_bugs(counted), base.model_copy(update={"target": 1.5}), config.alerts, counted
        )
        return assessment, backlog_of(counted, assessment, SourceBugs(bugs.issues, table)), end

    for version, total in bugs.table.columns["version"].count_groups(np.arange(len(bugs.table.ids))).items():
        counted = count_series(bugs.table, {"version": (version,)}, base.bin, config.timezone, whole.end)
        if not version[:1].isdigit() or total < 60 or len(counted.created) < 60:
            continue
        start = datetime.fromtimestamp(counted.created[29], UTC)
        dates = [day for weeks in range(0, 57, 8) if (day := start + timedelta(weeks=weeks)) <= whole.end]
        states = [state(version, day) for day in dates]
        for now, then in pairwise(states):
            for name, conditions in CONDITIONS.items():
                settings = base.model_copy(update=conditions)
                said = readiness_of(settings, *now, due=then[2].date())
                if said.chance is not None:
                    yield name, said.chance, readiness_of(settings, *then, due=None).is_ready


def main():
    scores, stated = defaultdict(list), defaultdict(list)
    for path in sys.argv[1:]:
        config, whole = read(Path(path))
        if (
            not whole.backlog
            or not whole.backlog.forecast
            or not 0.005 < whole.backlog.open / whole.total < 0.9
        ):
            continue
        for score in backtest_of(whole, whole.assessment).backlog:
            scores[score.name].append((score.relative_error or 1, score.coverage))
        for name, *pair in chances(config, whole):
            stated[name].append(pair)
    for name, rows in scores.items():
        errors, coverage = np.transpose(rows)
        error = np.exp(np.log(errors).mean())
        print(
            f"{name}: {len(rows)} projects, error {error:.2f} of no change's, coverage {coverage.mean():.0%}"
        )
    print("Chances, in bands that end at", *EDGES, "and 1: stated, came true (cases)")
    for name, pairs in stated.items():
        chance, came = np.transpose(pairs)
        bands = (np.digitize(chance, EDGES) == band for band in range(len(EDGES) + 1))
        print(
            f"  {name}:",
            "; ".join(f"{chance[b].mean():.0%}, {came[b].mean():.0%} ({b.sum()})" for b in bands if b.any()),
        )


if __name__ == "__main__":
    main()
