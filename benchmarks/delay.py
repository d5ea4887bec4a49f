"""How close the delay adjustment comes to hindsight, under the filter `resolution: fixed`.

python -m benchmarks.delay FOLDER_OF_TRACKER_CSVS

Uses the histories that have open, fixed and unfixed bugs with dates of resolution. Looks back from every
13th Monday, from a year after a history starts to a year before it ends. Exits 1 when the target is missed.
"""

import sys
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from connectors.exports import FileSettings, read_files
from monitor.series.bins import Bin, Calendar
from monitor.series.counting import count_series
from monitor.series.series import Series
from tests.support import table_of

FIXED, WEEK, ZONE = {"resolution": ["fixed"]}, Bin(1, "week"), ZoneInfo("UTC")
FEWEST_IN_HINDSIGHT = 5


def ratios(bugs):
    """For each past date, the last four weeks' plain and adjusted totals over what they came to."""
    table, calendar = table_of(bugs), Calendar.starting_with(bugs[0].created, WEEK, ZONE)
    for period in range(53, (bugs[-1].created - bugs[0].created) // timedelta(weeks=1) - 52, 13):
        date = calendar.start(period)
        then = Series.of_bugs(count_series(table.as_of(date.timestamp()), FIXED, WEEK, ZONE, date))
        hindsight = Series.of_bugs(count_series(table, FIXED, WEEK, ZONE, date)).counts[-4:].sum()
        if hindsight >= FEWEST_IN_HINDSIGHT:
            yield then.counts[-4:].sum() / hindsight, then.adjusted[-4:].sum() / hindsight


def row(name, found):
    plain, adjusted = np.median(np.abs(np.array(found) - 1), axis=0)
    print(
        f"| {name} | {len(found)} | {plain:.0%} | {adjusted:.0%} | {np.median(found, axis=0)[1] - 1:+.0%} |"
    )
    return adjusted


def main(folder):
    everything = []
    print("| History | Dates | Plain error | Adjusted error | Adjusted bias |")
    for path in sorted(Path(folder).glob("*.csv")):
        bugs = read_files(FileSettings(path=[path])).bugs
        if len({bug.resolution for bug in bugs if bug.resolved}) > 2 and (found := list(ratios(bugs))):
            row(path.stem, found)
            everything += found
    return bool(row("All", everything) > 0.15)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
