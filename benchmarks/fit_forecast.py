"""Measure the forecast and the stage's model, and cross-validate the forecast's fitted constants.

    python benchmarks/fit_forecast.py WEEKLY_COUNTS.json

The file maps a name to {"kind": "project" or "release", "counts": [...]}; a release's name is its
project's, a space and the version.
"""

import argparse
import json
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
from fit_alerts import NOISE, draw

from monitor.stats.forecast import headline
from monitor.stats.history import read_history
from monitor.stats.models.prediction import predict_counts
from monitor.stats.reading import Context, Reading, read
from monitor.stats.trend import level

QUARTER = 13
# The constants that were fitted, and the values among which each fold chooses again.
FITTED = {
    "project": {(level, "IMPATIENCE"): (0, 0.002, 0.007, 0.02, 0.06)},
    "release": {
        (headline, "FADE"): (20, 40, 58, 90),
        (headline, "FASTEST_FADE"): (0.25, 0.45, 0.7),
        (headline, "FADE_HALF_LIFE"): (2.5, 4, 7),
    },
}


@dataclass
class Origin:
    series: str
    reading: Reading
    future: list[int]

    def misses(self, expected, horizon):
        """The error of that total, and of repeating the last quarter's rate."""
        actual, naive = sum(self.future[:horizon]), horizon * self.reading.history[-QUARTER:].rate
        return abs(expected - actual), abs(naive - actual)


def origins(histories, weeks, release):
    return [
        Origin(name, read(read_history(counts[:k]), Context(release=release)), counts[k:])
        for name, counts in histories.items()
        for k in weeks(counts)
        if k + QUARTER <= len(counts)
    ]


def release_weeks(counts):
    first = max(8, int(np.searchsorted(np.cumsum(counts), 30)) + 1)
    return range(first, first + 53, 8)


def log_errors(cases, totals, horizon=QUARTER):
    """By series."""
    sums = {}
    for case, total in zip(cases, totals, strict=True):
        sums[case.series] = sums.get(case.series, np.ones(2)) + case.misses(total, horizon)
    return {name: np.log(ours / naive) for name, (ours, naive) in sums.items()}


def error_text(logs):
    logs = list(logs.values())
    error = np.exp(np.mean(logs))
    return f"{error:.2f} ± {error * np.std(logs) / np.sqrt(len(logs)):.2f}"


def report_forecasts(title, cases, horizon=QUARTER):
    cases = [case for case in cases if len(case.future) >= horizon]
    bounds = [
        [forecast.quantile(q) for q in (0.05, 0.5, 0.95)]
        for case in cases
        for forecast in [
            headline.forecast_around(headline.medians_ahead(case.reading, horizon), case.reading)
        ]
    ]
    lower, median, upper = np.transpose(bounds)
    actual = np.array([sum(case.future[:horizon]) for case in cases])
    error, coverage = log_errors(cases, median, horizon), np.mean((lower <= actual) & (actual <= upper))
    print(f"  {title}: {len(cases)} forecasts, error {error_text(error)}, coverage {coverage:.0%}")


def report_models(title, cases):
    answers = [(case, predict_counts(case.reading, QUARTER).expected) for case in cases]
    answered, totals = zip(*(pair for pair in answers if pair[1] is not None), strict=True)
    gaps = np.array(totals) - [sum(case.future[:QUARTER]) for case in answered]
    print(
        f"  {title}: a model in {len(answered) / len(cases):.0%}, error"
        f" {error_text(log_errors(answered, totals))}, too low {np.mean(gaps[abs(gaps) >= 0.5] < 0):.0%}"
    )


def cross_validate(kind, cases):
    """Each project, with its releases, is forecast with the constants that suit all the others best."""
    trials = []
    for values in product(*FITTED[kind].values()):
        with ExitStack() as stack:
            for (module, name), value in zip(FITTED[kind], values, strict=True):
                stack.enter_context(patch.object(module, name, value))
            readings = [case.reading for case in cases]
            if kind == "project":
                readings = [replace(one, level=level.find_level(one.steps)) for one in readings]
            totals = [round(headline.medians_ahead(one, QUARTER).sum()) for one in readings]
        trials.append(log_errors(cases, totals))
    held_out = {}
    for project in {name.split()[0] for name in trials[0]}:
        own = [name for name in trials[0] if name.split()[0] == project]
        best = min(trials, key=lambda logs: sum(logs.values()) - sum(logs[name] for name in own))
        held_out |= {name: best[name] for name in own}
    print(f"  {kind}s, cross-validated: error {error_text(held_out)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("counts", type=Path)
    corpus, rng = json.loads(parser.parse_args().counts.read_text()), np.random.default_rng(0)
    projects, releases = ({n: s["counts"] for n, s in corpus.items() if s["kind"] == kind} for kind in FITTED)
    thinned = {n: rng.binomial(c, min(1, 2 / np.mean(c))).tolist() for n, c in projects.items()}
    steady = {n: draw(rng, np.full(120, float(m)), noise).tolist() for n, (m, noise) in enumerate(NOISE * 10)}
    real = {
        "project": origins(projects, lambda counts: range(52, len(counts), 26), False),
        "release": origins(releases, release_weeks, True),
    }
    print("The next 13 weeks")
    for kind, cases in real.items():
        report_forecasts(f"{kind}s", cases)
        cross_validate(kind, cases)
    for title, histories, weeks, release in (
        ("projects at other weeks", projects, lambda counts: range(55, len(counts), 7), False),
        ("projects, not told so", projects, lambda counts: range(52, len(counts), 26), None),
        ("releases, not told so", releases, release_weeks, None),
        ("young projects", projects, lambda _: range(8, 41, 8), False),
        ("thinned projects", thinned, lambda counts: range(52, len(counts), 13), False),
        ("steady series", steady, lambda _: range(8, 105, 8), False),
    ):
        report_forecasts(title, origins(histories, weeks, release))
    print("Other horizons")
    for (kind, cases), horizon in product(real.items(), (1, 4, 26, 52)):
        report_forecasts(f"{kind}s, {horizon} weeks", cases, horizon)
    print("The stage's model")
    for kind, cases in real.items():
        report_models(f"{kind}s", cases)


if __name__ == "__main__":
    main()
