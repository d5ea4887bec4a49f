"""Times `find_waves` on 100,000 real titles, as one history of ten years, of one year and of a month.

python -m benchmarks.wave_speed FOLDER      # as for fit_waves

Exits 1 when any takes over 20 s of processor time.
"""

import sys
import time
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

from benchmarks.fit_waves import read
from monitor import find_waves

REPORTS, MOST_SECONDS = 100_000, 20
START = datetime(2015, 1, 1, tzinfo=UTC)


def main(folder):
    real = [report for path in sorted(folder.glob("*.csv")) for report in read(path)]
    slowest = 0
    for days in (3650, 365, 30):
        reports = [
            report | {"id": n, "created": START + timedelta(days=days * n / REPORTS)}
            for n, report in enumerate(islice(cycle(real), REPORTS))
        ]
        began = time.process_time()
        waves = find_waves(reports)
        seconds = time.process_time() - began
        print(f"{REPORTS:,} reports in {days:,} days: {len(waves)} waves in {seconds:.1f} s")
        slowest = max(slowest, seconds)
    return slowest > MOST_SECONDS


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
