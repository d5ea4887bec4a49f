"""Fit the classic data sets side by side with pysrat, and time the ranking of every model on SYS1.

    pip install pysrat
    python benchmarks/fitting.py DATA      # a folder that holds peer-fits.csv and classic/
    python benchmarks/fitting.py DATA --against 26f9771      # and as a ratio to that commit

Exits with 1 if a fit falls short of the peers' likelihood or a speed target is missed.
"""

import argparse
import csv
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp import models

import monitor
from monitor import compare_models, fit_model

PYSRAT = {
    "goel-okumoto": models.ExponentialNHPP,
    "inflection-s": models.TruncatedLogisticNHPP,
    "gamma": models.GammaNHPP,
    "weibull": models.LogExtremeValueMinNHPP,
}
TOLERANCE = 0.001
SPEED_UP = 40
RANKING_SECONDS = 3
ROUNDS = 3
ROOT = Path(__file__).resolve().parent.parent


def load(folder, name):
    table = np.loadtxt(folder / "classic" / f"{name}.csv", delimiter=",", skiprows=1)
    return {"intervals": table} if table.ndim == 1 else {"lengths": table[:, 0], "counts": table[:, 1]}


def for_pysrat(data):
    if "counts" in data:
        return NHPPData.from_intervals(intervals=data["lengths"], counts=data["counts"])
    size = len(data["intervals"])
    return NHPPData.from_intervals(
        intervals=data["intervals"], counts=np.zeros(size), on_boundary=np.ones(size)
    )


def timed(function, *args, **kwargs):
    start = time.process_time()
    return function(*args, **kwargs), time.process_time() - start


def own_times(folder, rows):
    fits = [(row["model"], load(folder, row["dataset"])) for row in rows]
    return {
        f"{len(rows)} fits": sum(timed(fit_model, name, **data)[1] for name, data in fits),
        "ranking on SYS1": timed(compare_models, **load(folder, "musa-sys1"))[1],
    }


def compare_with(commit, folder):
    """The two trees take turns, each in a process of its own, and the best time of each counts."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as old:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(old, filter="data")
        runs = {old: [], str(ROOT): []}
        for tree in [*runs] * ROUNDS:
            command = [sys.executable, __file__, folder, "--only-time", tree]
            output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": tree})
            runs[tree].append(json.loads(output))
    print()
    for name in runs[old][0]:
        then, now = (min(run[name] for run in each) for each in runs.values())
        print(f"{name}: {now:.2f} s, which is {now / then:.2f} times the {then:.2f} s of {commit}.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--only-time", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    folder = options.data
    with (folder / "peer-fits.csv").open() as file:
        rows = list(csv.DictReader(file))
    if options.only_time:
        assert Path(monitor.__file__).is_relative_to(options.only_time), "another tree's code was imported"
        print(json.dumps(own_times(folder, rows)))
        return 0

    margins = []
    pairs = {name: [] for name in PYSRAT}
    for row in rows:
        data = load(folder, row["dataset"])
        fit, seconds = timed(fit_model, row["model"], **data)
        margins.append(fit.loglik - float(row["loglik"]))
        if row["model"] in PYSRAT:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pysrat warns each time that it stops early
                peer, peer_seconds = timed(PYSRAT[row["model"]]().fit, for_pysrat(data))
            pairs[row["model"]].append((seconds, peer_seconds, fit.loglik - peer.llf_))

    print(f"{len(rows)} fits: at worst {-min(margins):.6f} below the peers' best log-likelihood;")
    print(f"{sum(margin > TOLERANCE for margin in margins)} are more than {TOLERANCE} above it.\n")
    print(f"{'model':14}{'fits':>5}{'relmon s':>10}{'pysrat s':>10}{'ratio':>7}{'median lead':>13}")
    pairs["all"] = [pair for results in pairs.values() for pair in results]
    for name, results in pairs.items():
        ours, theirs, leads = np.array(results).T
        ratio = theirs.sum() / ours.sum()
        print(
            f"{name:14}{len(ours):5}{ours.sum():10.3f}{theirs.sum():10.3f}{ratio:7.1f}{np.median(leads):13.4f}"
        )

    study, seconds = timed(compare_models, **load(folder, "musa-sys1"))
    first, last = study.options.validation_range
    print(f"\nSYS1: {len(study.results)} models ranked, {last - first + 1} refits each, in {seconds:.2f} s.")
    if options.against:
        compare_with(options.against, folder)
    return int(min(margins) < -TOLERANCE or ratio < SPEED_UP or seconds > RANKING_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
