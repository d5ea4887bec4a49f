"""How often real alerts name a component, topic or reporter, and how often they do so by chance.

python -m benchmarks.explanations FOLDER_OF_TRACKER_CSVS... [--sentences]

Replays each history, and explains each alert as of the week in which it was raised. It is then explained
again with the reports dealt out at random over the same times, so that whatever is named is noise. Exits 1
when that is over 5%.
"""

import argparse
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from monitor.findings import SourceView
from monitor.findings.assessment import assess
from monitor.findings.explanation import explain_rise
from monitor.findings.questions.backtest import backtest_of
from monitor.findings.source_bugs import SourceBugs
from monitor.pipeline.pull import PullOptions
from monitor.report.words.causes import where_it_is
from monitor.series.counting import count_series
from monitor.series.series import Series
from tests.connectors.support import FakeClock
from tests.support import pipeline_for

SHUFFLES = 5
MOST_BY_CHANCE = 0.05
KINDS = ("component", "topic", "reporter", "any of these", "version", "severity", "label", "anything")


def alerts_in(path):
    """Each alert's bugs as they were counted then, its regression, and their titles."""
    clock, sources = FakeClock(datetime.now(UTC)), {"bugs": {"type": "file", "path": str(path.absolute())}}
    with (
        tempfile.TemporaryDirectory() as folder,
        pipeline_for(Path(folder), clock, sources=sources) as pipeline,
    ):
        config, (state,) = pipeline.config, pipeline.pull(PullOptions())
        view, settings = (
            SourceView(pipeline.store, config, state),
            config.series["bugs"],
        )

        def as_of(end):
            table = view.table.as_of(end.timestamp())
            counted = count_series(table, settings.filter, settings.bin, config.timezone, end)
            return counted, assess(Series.of_bugs(counted), settings, config.alerts)

        (whole, _), (finding,) = as_of(view.end), view.findings("bugs")
        for alert in backtest_of(finding, finding.assessment).alerts:
            counted, then = as_of(whole.calendar.start(alert.raised + 1))
            if then.trend.regression:
                yield counted, then.trend.regression, SourceBugs(view.issues, counted.table)


def shuffled(counted, random):
    created, rows = counted.table.created.copy(), counted.likely_rows
    created[rows] = random.permutation(created[rows])
    return replace(counted, table=replace(counted.table, created=created))


def named_in(explanation):
    kinds = {share.field for share in explanation.shares}
    kinds |= {"topic"} if explanation.topics else set()
    kinds |= set() if explanation.reporter_share is None else {"reporter"}
    return (
        kinds | ({"any of these"} if kinds & set(KINDS[:3]) else set()) | ({"anything"} if kinds else set())
    )


def measure(folder, show_sentences):
    random, real, chance, alerts = np.random.default_rng(1), Counter(), Counter(), 0
    for path in sorted(folder.glob("*.csv")):
        for counted, regression, source_bugs in alerts_in(path):
            explanation = explain_rise(counted, regression, {}, source_bugs)
            alerts += 1
            real.update(named_in(explanation))
            for _ in range(SHUFFLES):
                chance.update(named_in(explain_rise(shuffled(counted, random), regression, {}, source_bugs)))
            if show_sentences:
                rates = f"{regression.before:.1f} to {regression.after:.1f}"
                print(path.stem, counted.end.date(), rates, where_it_is(explanation))
    print(f"{folder.name}: {alerts} alerts")
    for kind in KINDS:
        print(f"  {kind:12} {real[kind] / alerts:4.0%}, shuffled {chance[kind] / alerts / SHUFFLES:.1%}")
    return chance["any of these"] / alerts / SHUFFLES


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--sentences", action="store_true", help="print what each alert says")
    options = parser.parse_args()
    return max([measure(folder, options.sentences) for folder in options.folders]) > MOST_BY_CHANCE


if __name__ == "__main__":
    sys.exit(main())
