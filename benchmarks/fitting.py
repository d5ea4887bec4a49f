"""Fit the classic data sets side by side with pysrat, and time the ranking of every model on SYS1.

    pip install pysrat
    python benchmarks/fitting.py DATA      # a folder that holds peer-fits.csv and classic/

Exits with 1 if a fit falls short of the peers' likelihood or a speed target is missed.
"""

import argparse
import csv
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp import models

from monitor.stats.models import fit_model
from monitor.stats.study import compare_models

PYSRAT = {
    "goel-okumoto": models.ExponentialNHPP,
    "inflection-s": models.TruncatedLogisticNHPP,
    "gamma": models.GammaNHPP,
    "weibull": models.LogExtremeValueMinNHPP,
}
TOLERANCE = 0.001
SPEED_UP = 10
RANKING_SECONDS = 3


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


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data
    with (folder / "peer-fits.csv").open() as file:
        rows = list(csv.DictReader(file))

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
    return int(min(margins) < -TOLERANCE or ratio < SPEED_UP or seconds > RANKING_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
