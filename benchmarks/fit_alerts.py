"""Refit what ties the alert threshold to false alerts a year, and measure the alerts and verdicts.

    python benchmarks/fit_alerts.py [WEEKLY_COUNTS.json]

The first thing printed is CALIBRATION for trend/episodes.py. It is fitted on simulated series
alone; the figures after it use the constants in the source and fresh simulations.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from monitor import analyze_trend
from monitor.stats.history import periods_per_week, read_history
from monitor.stats.study import backtest
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR, Calibration, find_episodes, find_rises
from monitor.stats.trend.scores import score_rises

NOISE = [(2, 1), (10, 1), (10, 3), (50, 8)]  # mean failures a week, and variance over mean
BINS = {"day": 365, "week": 52, "month": 12}
SETTINGS = (0.05, 0.1, FALSE_ALERTS_PER_YEAR, 0.5, 1.0, 2.0)
THRESHOLDS = (1.0, 1.4, 1.8, 2.2, 2.6, 3.0)
WARM_UP = 26
FALLING = np.exp(-0.02 * (np.arange(66) - 40))


def draw(rng, means, noise):
    return rng.poisson(rng.gamma(means / (noise - 1), noise - 1) if noise > 1 else means)


def replay_alerts(counts, setting=FALSE_ALERTS_PER_YEAR):
    """The detector uses the past alone, so one pass gives what was in force each week, seasons apart."""
    history, onsets = read_history(counts), {}
    for rise in find_rises(history, setting, 52):
        if rise.confirmed is not None:
            onsets |= dict.fromkeys(
                range(rise.confirmed + 1, (rise.ended or len(history)) + 1), rise.onset + 1
            )
    return backtest.replay_alerts(onsets.get, history, week=1)


def steady_series(rng, periods_per_year, each):
    """Series of 260 weeks, or months, after the warm-up."""
    periods = (WARM_UP + 260) * periods_per_week(periods_per_year)
    return [
        read_history(draw(rng, np.full(periods, mean * 52 / periods_per_year), noise))
        for mean, noise in NOISE
        for _ in range(each)
    ]


def per_year(all_episodes, periods_per_year):
    week = periods_per_week(periods_per_year)
    raised = [sum((e.confirmed or 0) >= WARM_UP * week for e in episodes) for episodes in all_episodes]
    return np.mean(raised) * periods_per_year / (260 * week)


def calibrate(rng):
    terms, thresholds = [], []
    for periods_per_year in BINS.values():
        series = steady_series(rng, periods_per_year, 100)
        scored = [(s, score_rises(s, periods_per_week(periods_per_year))) for s in series]
        for threshold in THRESHOLDS:
            rate = per_year(
                [find_episodes(*s, threshold, periods_per_year) for s in scored], periods_per_year
            )
            if SETTINGS[0] / 2 < rate < SETTINGS[-1]:
                terms.append(Calibration.terms(rate, periods_per_year))
                thresholds.append(threshold)
    return Calibration(tuple(np.linalg.lstsq(terms, thresholds)[0].round(3).tolist()))


def report_false_alerts(rng):
    print("\nFalse alerts a year, at the settings", *SETTINGS)
    for name, periods_per_year in BINS.items():
        series = steady_series(rng, periods_per_year, 50)
        episodes = [[find_rises(s, setting, periods_per_year) for s in series] for setting in SETTINGS]
        print(f"  {name:5}", *(f"{per_year(found, periods_per_year):.2f}" for found in episodes), end="")
        by_noise = np.split(np.array([per_year([e], periods_per_year) for e in episodes[2]]), len(NOISE))
        print("; the default by noise:", *(f"{rates.mean():.2f}" for rates in by_noise))


def report_rises(rng):
    print("\nOn a rate that falls 2% a week until week 40")
    for mean, noise in NOISE:
        doubled = [draw(rng, mean * FALLING * np.repeat([1, 2], [40, 26]), noise) for _ in range(1000)]
        spiked = [draw(rng, mean * FALLING, noise) + 10 * mean * (np.arange(66) == 40) for _ in range(1000)]
        caught, fooled = (
            [alert for counts in group for alert in replay_alerts(counts) if 40 < alert.raised <= 48]
            for group in (doubled, spiked)
        )
        print(
            f"  mean {mean}, noise {noise}: doublings caught in 8 weeks {len(caught) / 1000:.2f},"
            f" median delay {np.median([a.raised - 40 for a in caught]):.0f},"
            f" onset within 2 weeks {np.mean([abs(a.onset - 41) <= 2 for a in caught]):.2f};"
            f" spikes alerted {len(fooled) / 1000:.2f}"
        )


def report_real(corpus):
    """The last five years of each project, and the years before them."""
    projects = [series["counts"] for series in corpus.values() if series["kind"] == "project"]
    for title, part in (("last 260 weeks", slice(-260, None)), ("earlier weeks", slice(-226))):
        histories = [counts[part] for counts in projects if len(counts[part]) >= 104]
        years = sum(len(counts) - 34 for counts in histories) / 52
        print(f"\n{len(histories)} real projects, {title}: {years:.0f} years")
        for setting in SETTINGS:
            alerts = [a for c in histories for a in replay_alerts(c, setting)]
            held = [a.held for a in alerts if a.raised > WARM_UP and a.held is not None]
            episodes = [e for c in histories for e in find_rises(read_history(c), setting, 52)]
            watches = sum(e.confirmed is None and e.onset >= WARM_UP for e in episodes)
            print(
                f"  setting {setting}: {len(held) / years:.2f} alerts a year, {np.mean(held):.2f} of"
                f" {len(held)} held; {watches / years:.2f} watches a year never confirmed"
            )


def report_verdicts(rng, corpus):
    def verdict(counts):
        trend = analyze_trend(counts)
        return "watch" if trend.regression and not trend.regression.confirmed else trend.direction

    print("\nVerdicts after two years")
    for title, shape, right in (
        ("steady called steady", np.ones(104), {"steady"}),
        (
            "a fall to 40% over 39 weeks called improving",
            np.interp(range(104), [65, 103], [1, 0.4]),
            {"growing"},
        ),
        ("a doubling noticed in 4 weeks", np.repeat([1, 2], [100, 4]), {"watch", "decaying"}),
    ):
        shares = [np.mean([verdict(draw(rng, m * shape, n)) in right for _ in range(300)]) for m, n in NOISE]
        print(f"  {title}, by noise:", *(f"{share:.2f}" for share in shares))
    histories = [s["counts"][-208:] for s in corpus.values() if s["kind"] == "project"]
    said = [np.array([verdict(c[:k]) for k in range(52, len(c) + 1)]) for c in histories if len(c) >= 104]
    if said:
        changes = np.concatenate([words[1:] != words[:-1] for words in said])
        print(f"  changes a year on real projects: {52 * changes.mean():.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("counts", type=Path, nargs="?")
    path = parser.parse_args().counts
    rng = np.random.default_rng(0)
    print(calibrate(rng))
    report_false_alerts(rng)
    report_rises(rng)
    corpus = json.loads(path.read_text()) if path else {}
    report_verdicts(rng, corpus)
    if corpus:
        report_real(corpus)


if __name__ == "__main__":
    main()
