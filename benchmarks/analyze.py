"""Times `relmon analyze FILE --json` from start to exit, against an earlier commit taken from git.

python -m benchmarks.analyze [--data FOLDER] [--against COMMIT] [--runs 5]

The two take turns, on compiled bytecode, and each is given its least CPU time. Exits 1 on a missed target.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

CHECKOUT = Path(__file__).resolve().parents[1]
FILES = ("jira-hive.csv", "bugzilla-eclipse-platform.csv")
SLOWEST = 1.25  # times the earlier commit's time


def seconds(source, path, bytecode):
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(bytecode), "PYTHONDONTWRITEBYTECODE": ""}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "monitor", "analyze", path, "--json"]
    subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=CHECKOUT.parent / "shared/data/trackers")
    parser.add_argument("--against", default="6a2a206", metavar="COMMIT", help="release 1.1.0 by default")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    if not all((options.data / name).exists() for name in FILES):
        parser.error(f"--data must name the folder that holds {' and '.join(FILES)}")
    archive = subprocess.check_output(["git", "archive", "--format=zip", options.against], cwd=CHECKOUT)
    missed = False
    with TemporaryDirectory() as folder, zipfile.ZipFile(io.BytesIO(archive)) as files:
        earlier, bytecode = Path(folder, "earlier"), Path(folder, "bytecode")
        files.extractall(earlier)
        for name in FILES:
            path = (options.data / name).resolve()
            runs = [
                [seconds(one, path, bytecode) for one in (earlier, CHECKOUT)] for _ in range(options.runs)
            ]
            old, new = map(min, zip(*runs, strict=True))
            print(f"{name}: {new:.2f} s against {old:.2f} s: {new / old:.2f} times as long")
            missed |= new > SLOWEST * old
    return missed


if __name__ == "__main__":
    sys.exit(main())
