"""Measure the forecast, the stage's model and the target's date, beside a one-line baseline.

    python benchmarks/forecasts.py WEEKLY_COUNTS.json

The file maps a name to {"kind": "project" or "release", "counts": [...]}.
"""

import argparse
import json
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from fit_alerts import NOISE, draw

from monitor.findings.status import Circumstances, decide
from monitor.stats.estimate import Context, Estimate
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.history import QUARTER, read_history


@dataclass
class Origin:
    series: str
    estimate: Estimate
    future: list[int]

    def misses(self, expected, horizon):
        """The error of that total, and of repeating the last quarter's rate."""
        actual, naive = sum(self.future[:horizon]), horizon * self.estimate.history[-QUARTER:].rate
        return abs(expected - actual), abs(naive - actual)


def origins(histories, weeks, kind):
    return [
        Origin(name, Estimate(read_history(counts[:k]), Context(kind=kind)), counts[k:])
        for name, counts in histories.items()
        for k in weeks(counts)
        if k + QUARTER <= len(counts)
    ]


def project_weeks(counts):
    return range(52, len(counts), 7)


def release_weeks(counts):
    first = max(8, int(np.searchsorted(np.cumsum(counts), 30)) + 1)
    return range(first, first + 53, 8)


def one_line(counts, kind):
    """A root-scale mean with a half-life of 8 weeks; for a release, 0.4 of a mean with one of 2."""
    ages = np.arange(len(counts))[::-1]
    if kind == "release":
        return 0.4 * np.average(counts, weights=0.5 ** (ages / 2))
    return np.average(np.sqrt(counts + 1), weights=0.5 ** (ages / 8)) ** 2 - 1


def error_text(cases, totals, horizon=QUARTER):
    """The geometric mean of each series' error over the naive one's, and its standard error."""
    sums = {}
    for case, total in zip(cases, totals, strict=True):
        sums[case.series] = sums.get(case.series, np.ones(2)) + case.misses(total, horizon)
    logs = [np.log(ours / naive) for ours, naive in sums.values()]
    error = np.exp(np.mean(logs))
    return f"{error:.2f} ± {error * np.std(logs) / np.sqrt(len(logs)):.2f}"


def report_forecasts(title, cases, kind, horizon=QUARTER):
    cases = [case for case in cases if len(case.future) >= horizon]
    forecasts = [forecast_of(case.estimate, horizon) for case in cases]
    lower, median, upper = ([one.quantile(q) for one in forecasts] for q in (0.05, 0.5, 0.95))
    actual = np.array([sum(case.future[:horizon]) for case in cases])
    baseline = [round(horizon * one_line(case.estimate.history.counts, kind)) for case in cases]
    print(
        f"  {title}: {len(cases)} forecasts, error {error_text(cases, median, horizon)},"
        f" one line {error_text(cases, baseline, horizon)},"
        f" coverage {np.mean((lower <= actual) & (actual <= upper)):.0%}"
    )


def report_models(title, cases):
    stages = [prediction_of(case.estimate, forecast_of(case.estimate, QUARTER)) for case in cases]
    answered, totals = zip(
        *((c, s.expected) for c, s in zip(cases, stages, strict=True) if s.chosen), strict=True
    )
    gaps = np.array(totals) - [sum(case.future[:QUARTER]) for case in answered]
    print(
        f"  {title}: a curve leads in {np.mean([stage.leads for stage in stages]):.0%}, a model is chosen in"
        f" {len(answered) / len(cases):.0%}, error {error_text(answered, totals)},"
        f" too low {np.mean(gaps[abs(gaps) >= 0.5] < 0):.0%}"
    )


def report_dates(releases):
    """Targets of a half and a quarter of the last month's rate, against when the report said "met"."""

    @cache
    def estimate(name, weeks):
        return Estimate(read_history(releases[name][:weeks]), Context(kind="release"))

    rows = []
    for (name, counts), share in product(releases.items(), (2, 4)):
        for now in range(
            release_weeks(counts).start, min(release_weeks(counts).stop, len(counts) - QUARTER), 4
        ):
            target = np.mean(counts[now - 4 : now]) / share
            outlook = (
                decide(estimate(name, now), target, Circumstances()).target if target >= 2 / share else None
            )
            if outlook and outlook.likely:
                later = (estimate(name, k) for k in range(now + 1, min(len(counts), now + 104) + 1))
                met = (
                    k for k, one in enumerate(later, 1) if one.rate <= target and not one.trend.is_worsening
                )
                rows.append((next(met, np.inf), outlook.likely, outlook.latest or np.nan))
    met, likely, latest = np.transpose(rows)
    known = ~np.isnan(latest)
    print(
        f"  {len(met)} dates: met by the likely one {np.mean(met <= likely):.0%};"
        f" by the latest {np.mean(met[known] <= latest[known]):.0%} of {known.sum()}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("counts", type=Path)
    corpus, rng = json.loads(parser.parse_args().counts.read_text()), np.random.default_rng(0)
    projects, releases = (
        {n: s["counts"] for n, s in corpus.items() if s["kind"] == k} for k in ("project", "release")
    )
    thinned = {n: rng.binomial(c, min(1, 2 / np.mean(c))).tolist() for n, c in projects.items()}
    steady = {n: draw(rng, np.full(120, float(m)), noise).tolist() for n, (m, noise) in enumerate(NOISE * 10)}
    real = {
        "project": origins(projects, project_weeks, "project"),
        "release": origins(releases, release_weeks, "release"),
    }
    print("The next 13 weeks")
    for kind, cases in real.items():
        report_forecasts(f"{kind}s", cases, kind)
    report_forecasts("releases, not told so", origins(releases, release_weeks, None), "release")
    for title, histories, weeks, kind in (
        ("young projects", projects, lambda _: range(8, 41, 4), "project"),
        ("young projects, not told so", projects, lambda _: range(8, 41, 4), None),
        ("thinned projects", thinned, lambda counts: range(52, len(counts), 13), "project"),
        ("steady series", steady, lambda _: range(8, 105, 8), "project"),
    ):
        report_forecasts(title, origins(histories, weeks, kind), "project")
    print("Other horizons")
    for (kind, cases), horizon in product(real.items(), (1, 4, 26, 52)):
        report_forecasts(f"{kind}s, {horizon} weeks", cases, kind, horizon)
    print("The stage's model")
    for kind, cases in real.items():
        report_models(f"{kind}s", cases)
    print("The target's date, on releases")
    report_dates(releases)


if __name__ == "__main__":
    main()
