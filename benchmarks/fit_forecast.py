"""Refit the headline forecast's constants, and cross-validate them by project.

    python benchmarks/fit_forecast.py WEEKLY_COUNTS.json

The file maps a name to {"kind": "project" or "release", "counts": [...]}; a release's name is its
project's, a space and the version. The first thing printed is POOL for forecast/pool.py.
"""

import argparse
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from fit_alerts import draw
from monitor.stats.forecast.evidence import Evidence, gather_evidence
from monitor.stats.forecast.pool import Pool, spread_of_total
from scipy.optimize import minimize
from scipy.special import expit

from monitor.stats.history import read_history

QUARTER = 13
FOLDS = 10
# Projects and releases alone would teach the pool that every small series fades out. The other kinds
# keep it fair to a new project, to a narrow filter (a thinned project), and to simulated series that
# are steady or follow a textbook growth model.
KIND_WEIGHTS = {"project": 1.5, "release": 1.0, "young": 0.1, "thinned": 0.25, "steady": 0.1, "growth": 0.07}
HORIZON_WEIGHTS = {4: 0.2, QUARTER: 1.0, 26: 0.2}
COVERAGE_WEIGHT = 100
START = Pool((-2, 5, 2), (-2, 4, -3), (-3, -1, -3, 1, -1), 0.3, 0.3, (0.3, 0.6, 1.0), 0.3, 1.2, (0.5, 0.5))


@dataclass(frozen=True)
class Cases:
    """One row for each forecast. `scored` marks the origins that the published figures use."""

    series: np.ndarray
    project: np.ndarray
    kind: np.ndarray
    scored: np.ndarray
    naive_rate: np.ndarray
    future: np.ndarray  # the next 52 weeks, NaN beyond the data
    evidence: Evidence

    def where(self, rows):
        evidence = Evidence(*(getattr(self.evidence, f.name)[rows] for f in fields(Evidence)))
        return Cases(*(getattr(self, f.name)[rows] for f in fields(self)[:-1]), evidence)

    def outcomes(self, horizon):
        """The cases whose next `horizon` weeks are known, and their totals."""
        totals = self.future[:, :horizon].sum(axis=1)
        return self.where(~np.isnan(totals)), totals[~np.isnan(totals)]


def histories(corpus):
    """Yield (project, kind, counts, origins to fit on, origins to score)."""
    rng = np.random.default_rng(0)
    steady = [(0.5, 1), (2, 1), (3, 2), (10, 1), (10, 3), (50, 8)]
    for name, series in corpus.items():
        project, counts = name.split(" ")[0], np.array(series["counts"])
        stop = len(counts) - QUARTER + 1
        first = max(8, int(np.searchsorted(np.cumsum(counts), 30)) + 1)
        if series["kind"] == "release":
            stop = min(stop, first + 53)
            yield project, "release", counts, range(first - 2, stop, 2), range(first, stop, 8)
            continue
        yield project, "project", counts, range(40, stop, 6), range(52, stop, 26)
        yield project, "young", counts, (), range(first, 40, 4)
        for s_shaped in (False, True):
            part = counts[rng.integers(max(1, len(counts) - 120)) :][:260]
            thinned = rng.binomial(part, min(1, rng.choice([0.5, 1, 2, 5]) / part.mean()))
            yield project, "thinned", thinned, (), range(QUARTER, len(part) - QUARTER, QUARTER)
            mean, noise = steady[rng.integers(len(steady))]
            yield project, "steady", draw(rng, np.full(150, mean), noise), (), range(QUARTER, 137, QUARTER)
            fall = rng.choice([0.01, 0.02, 0.04, 0.08])
            times = fall * (np.arange(min(200, int(4 / fall) + QUARTER)) + 0.5)
            shape = np.exp(-times) * (np.e * times if s_shaped else 1)
            growth = draw(rng, rng.choice([10, 30, 100]) * shape, rng.choice([1, 3]))
            yield project, "growth", growth, (), range(QUARTER, len(growth) - QUARTER, 8)


def collect(corpus):
    rows, evidence = [], []
    for series, (project, kind, counts, fitted, scored) in enumerate(histories(corpus)):
        padded = np.append(counts, np.full(52, np.nan))
        for origin in sorted({*fitted, *scored}):
            past = counts[:origin]
            rows.append(
                (series, project, kind, origin in scored, past[-QUARTER:].mean(), padded[origin:][:52])
            )
            evidence.append(gather_evidence(read_history(past), 52))
    stacked = Evidence(*(np.array([getattr(e, f.name) for e in evidence]) for f in fields(Evidence)))
    return Cases(*map(np.array, zip(*rows, strict=True)), stacked)


def row_weights(cases):
    """Each kind has its weight, shared equally among its series."""
    weights = 1 / np.bincount(cases.series)[cases.series]
    for kind, weight in KIND_WEIGHTS.items():
        rows = cases.kind == kind
        weights[rows] *= weight / max(1, weights[rows].sum())
    return weights


def fit(cases, start):
    """First the medians, to the least relative error; then the interval, to the least quantile loss.

    The interval must also cover 90% of the next quarters of projects and of releases, each on their own.
    """
    tasks = [(h, *cases.outcomes(h), weight) for h, weight in HORIZON_WEIGHTS.items()]
    tasks = [(h, known, actual, weight * row_weights(known)) for h, known, actual, weight in tasks]

    def with_median(x):
        gates = {"change": tuple(x[:3]), "growth": tuple(x[3:6]), "fading": tuple(x[6:11])}
        return replace(start, **gates, stage=x[11], extra_fall=x[12])

    def median_loss(x):
        loss = 0.0
        for horizon, known, actual, weights in tasks:
            median = spread_of_total(with_median(x), known.evidence, horizon, 1.0).median[:, 0]
            errors = np.bincount(known.series, np.hypot(median - actual, 0.5))
            loss += np.bincount(known.series, weights) @ np.log1p(errors)
        return loss

    guess = [*start.change, *start.growth, *start.fading, start.stage, start.extra_fall]
    bounds = [(-20, 20)] * 11 + [(0, 1)] * 2
    pool = with_median(minimize(median_loss, guess, bounds=bounds, options={"ftol": 1e-6}).x)

    def with_interval(x):
        return replace(pool, drift=tuple(x[:3]), drift_power=x[3], skew=x[4], noise=tuple(x[5:]))

    def interval_loss(x):
        loss = 0.0
        for horizon, known, actual, weights in tasks:
            spread = spread_of_total(with_interval(x), known.evidence, horizon, 1.0)
            low, high = (spread.quantile(q)[:, 0] for q in (0.05, 0.95))
            for q, bound in ((0.05, low), (0.95, high)):
                miss = np.log(actual + 3) - np.log(bound + 3)
                loss += weights @ np.maximum(q * miss, (q - 1) * miss)
            if horizon == QUARTER:
                # Smoothed, so that the search has a slope; the halves allow for rounding.
                room = np.minimum(actual + 0.5 - low, high + 0.5 - actual)
                inside = expit(room / (0.1 + 0.01 * actual))
                for kind in ("project", "release"):
                    loss += COVERAGE_WEIGHT * (inside[known.scored & (known.kind == kind)].mean() - 0.9) ** 2
        return loss

    guess = [*start.drift, start.drift_power, start.skew, *start.noise]
    return with_interval(minimize(interval_loss, guess, bounds=[(0.05, 5)] * 7, options={"ftol": 1e-6}).x)


def report(title, cases, pools, horizon):
    """`pools` gives each project the constants to forecast it with."""
    cases, actual = cases.where(cases.scored).outcomes(horizon)
    bounds = np.zeros((3, len(actual)))
    for project, pool in pools.items():
        rows = cases.project == project
        spread = spread_of_total(pool, cases.where(rows).evidence, horizon, 1.0)
        bounds[:, rows] = [np.round(spread.quantile(q)[:, 0]) for q in (0.05, 0.5, 0.95)]
    errors, naive = (
        np.bincount(cases.series, abs(m - actual)) for m in (bounds[1], horizon * cases.naive_rate)
    )
    ratios = np.log((1 + errors) / (1 + naive))
    print(f"\n{title}, {horizon} weeks ahead")
    for kind in KIND_WEIGHTS:
        rows = cases.kind == kind
        if rows.any():
            logs = ratios[np.unique(cases.series[rows])]
            below, above = (actual < bounds[0])[rows].mean(), (actual > bounds[2])[rows].mean()
            print(
                f"  {kind:8} {len(logs):3} series, {rows.sum():4} forecasts: error {np.exp(logs.mean()):.3f}"
                f" ±{np.exp(logs.mean()) * logs.std() / np.sqrt(len(logs)):.3f},"
                f" coverage {1 - below - above:.3f} ({below:.3f} below, {above:.3f} above)"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("counts", type=Path)
    cases = collect(json.loads(parser.parse_args().counts.read_text()))
    pool = fit(cases, START)
    print(Pool(*(np.round(getattr(pool, f.name), 3).tolist() for f in fields(Pool))))
    projects = sorted(set(cases.project))
    report("Fitted on all projects", cases, dict.fromkeys(projects, pool), QUARTER)
    unseen = {}
    for fold in range(min(FOLDS, len(projects))):
        left_out = projects[fold::FOLDS]
        unseen |= dict.fromkeys(left_out, fit(cases.where(~np.isin(cases.project, left_out)), START))
    for horizon in (QUARTER, 1, 4, 26, 52):
        report("Cross-validated by project", cases, unseen, horizon)


if __name__ == "__main__":
    main()
