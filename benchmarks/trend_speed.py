"""Time analyze_trend and forecast_failures, and check that their cost is no worse than linear.

python benchmarks/trend_speed.py
"""

import time
import timeit

import numpy as np

from monitor.stats.forecast import forecast_failures
from monitor.stats.trend import analyze_trend

SIZES = (260, 10_000)


def cpu_milliseconds(function, counts):
    return (
        1000 * min(timeit.repeat(lambda: function(counts), timer=time.process_time, number=5, repeat=5)) / 5
    )


def main():
    rng = np.random.default_rng(0)
    for function in (analyze_trend, forecast_failures):
        costs = []
        for size in SIZES:
            # A level that jumps every quarter gives as many alerts and stages as the busiest real project.
            means = 20 * np.exp(np.repeat(rng.normal(0, 0.4, size), 13)[:size])
            costs.append(np.mean([cpu_milliseconds(function, rng.poisson(means).tolist()) for _ in range(3)]))
        print(
            f"{function.__name__}: {costs[0]:.1f} ms for {SIZES[0]} periods,"
            f" {costs[1]:.1f} ms for {SIZES[1]}:"
            f" {costs[1] / costs[0]:.0f} times the cost for {SIZES[1] / SIZES[0]:.0f} times the data"
        )


if __name__ == "__main__":
    main()
