"""Fits the weights that tell a wave from chance, and scores them on projects that they were not fitted on.

python -m benchmarks.fit_waves FOLDER

FOLDER has a CSV for each project, oldest report first, with the columns id, created, title, reporter,
component (several joined by ;) and duplicate_of. docs/accuracy.md says how each figure is made. Exits 1 when
a target is missed. wave_labels.csv is model-labelled, from titles alone: whether most of the reports with
which a wave was found describe the same failure.
"""

import csv
import sys
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.special import expit

from monitor.stats.waves.finder import LEAST_LOG_ODDS, WEIGHTS, features, follow, is_one_problem, read_stream
from monitor.stats.waves.groups import find_groups

DRAWS = 3  # shuffled and planted histories, for each project
WARM_UP = timedelta(weeks=26)
FALSE_AIMED_AT = 0.3  # per 1,000 reports, which leaves room under the target
THRESHOLDS = np.arange(-15, 6) / 10
LEAST_CAUGHT, MOST_WAVES, MOST_FALSE = 0.5, 5, 0.5


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [
            row
            | {
                "created": datetime.fromisoformat(row["created"]),
                "components": list(filter(None, row["component"].split(";"))),
            }
            for row in csv.DictReader(file)
        ]


class History:
    """Its groups are found once, since only the weights and the threshold vary."""

    def __init__(self, reports, start):
        self.reports, self.stream = read_stream(reports)
        self.groups, self.start = find_groups(self.stream), start
        self.features = features(self.stream, self.groups)

    def waves(self, weights, threshold):
        found = follow(self.stream, self.groups, self.features @ weights > threshold)
        waves = ([self.reports[row] for row in rows] for rows, _ in found)
        return [wave for wave in waves if wave[-1]["created"] >= self.start]


class Project:
    def __init__(self, path, random):
        reports = read(path)
        self.name, start = path.stem, reports[0]["created"] + WARM_UP
        self.size = sum(report["created"] >= start for report in reports)
        self.problems = [one for one in problems_in(reports) if one[0]["created"] >= start]
        self.problem_of = {report["id"]: n for n, one in enumerate(self.problems) for report in one}
        self.real = History(reports, start)
        self.shuffled = [History(shuffled(reports, random), start) for _ in range(DRAWS)]
        self.planted = [
            History(planted(reports, self.problems, random), start) for _ in range(DRAWS) if self.problems
        ]

    def examples(self):
        """The features of groups that are mostly one problem's, and of those that are chance."""
        for history in self.planted:
            numbers = [self.problem_of.get(report["id"], -1) for report in history.reports]
            members = np.array([*numbers, -1])[history.groups.members]
            alike = ((members == members[:, :1]) & (members >= 0)).sum(axis=1)
            yield history.features[alike > history.groups.sizes / 2], 1
        for history in self.shuffled:
            yield history.features, 0

    def false(self, *model):
        return sum(len(history.waves(*model)) for history in self.shuffled) / DRAWS

    def caught(self, *model):
        return sum(len(set(self._caught_in(history.waves(*model)))) for history in self.planted) / DRAWS

    def _caught_in(self, waves):
        for wave in waves:
            numbers = [self.problem_of.get(report["id"]) for report in wave]
            for number in set(numbers) - {None}:
                is_in_time = wave[-1]["created"] - self.problems[number][0]["created"] <= timedelta(weeks=1)
                if is_in_time and numbers.count(number) >= max(2, len(wave) / 3):
                    yield number

    def tally(self, *model):
        real = len(self.real.waves(*model))
        return np.array([self.size, len(self.problems), self.caught(*model), real, self.false(*model)])


def problems_in(reports):
    """For each report that five or more people filed or duplicated, the first from up to six of them."""
    originals = {one["id"]: one["duplicate_of"].partition(";")[0] for one in reports if one["duplicate_of"]}
    by_root = defaultdict(dict)
    for report in reports:
        root, passed = report["id"], set()
        while root in originals and originals[root] not in (passed := passed | {root}):
            root = originals[root]
        by_root[root].setdefault(report["reporter"] or report["id"], report)
    return [list(people.values())[:6] for people in by_root.values() if len(people) >= 5]


def shuffled(reports, random):
    times = random.permutation([report["created"] for report in reports])
    return [report | {"created": time} for report, time in zip(reports, times, strict=True)]


def planted(reports, problems, random):
    """With each problem's reports brought within five days of its first."""
    times = {
        report["id"]: first["created"] + timedelta(days=5 * random.random())
        for first, *others in problems
        for report in others
    }
    return [report | {"created": times.get(report["id"], report["created"])} for report in reports]


def fit(projects):
    """A logistic regression by Newton's method, and the lowest threshold that keeps false waves down."""
    examples = [example for project in projects for example in project.examples()]
    x = np.vstack([rows for rows, _ in examples])
    y = np.concatenate([np.full(len(rows), label) for rows, label in examples])
    weights = np.zeros(x.shape[1])
    for _ in range(15):
        chances = expit(x @ weights)
        weights += np.linalg.solve((x.T * chances * (1 - chances)) @ x, x.T @ (y - chances))
    allowed = FALSE_AIMED_AT * sum(project.size for project in projects) / 1000
    return weights, next(t for t in THRESHOLDS if sum(one.false(weights, t) for one in projects) <= allowed)


def show(name, tally):
    size, problems, caught, real, false = tally
    share = f"{caught / problems:.0%} of {problems:.0f}" if problems else "no"
    real, false = 1000 * real / size, 1000 * false / size
    print(f"{name:25} {share:>10} problems caught; {real:.1f} waves and {false:.2f} false per 1,000 reports")
    return caught >= LEAST_CAUGHT * problems and real <= MOST_WAVES and false <= MOST_FALSE


def show_one_problem(projects):
    """Print how the waves that would be sent at once agree with the labels."""
    with Path(__file__).with_name("wave_labels.csv").open(encoding="utf-8") as file:
        labels = {
            (row["project"], row["found_with"]): int(row["one_problem"]) for row in csv.DictReader(file)
        }
    outcomes = []
    for project in projects:
        real = project.real
        for rows, _ in follow(real.stream, real.groups, real.features @ WEIGHTS > LEAST_LOG_ODDS):
            if (label := labels.get((project.name, real.reports[rows[-1]]["id"]))) is not None:
                outcomes.append((is_one_problem(real.stream, rows), label))
    if outcomes:
        sent, one = np.array(outcomes).T
        print(
            f"{len(sent)} labelled waves, {one.sum()} of one problem: {sent.sum()} sent, {sent @ one} rightly"
        )


def main(folder):
    random = np.random.default_rng(1)
    projects = [Project(path, random) for path in sorted(folder.glob("*.csv"))]
    tallies = [one.tally(*fit([other for other in projects if other is not one])) for one in projects]
    for project, tally in zip(projects, tallies, strict=True):
        show(project.name, tally)
    is_met = show("Cross-validated", sum(tallies))
    show("As shipped", sum(one.tally(WEIGHTS, LEAST_LOG_ODDS) for one in projects))
    show_one_problem(projects)
    weights, threshold = fit(projects)
    print(f"Fitted on all: WEIGHTS = {weights.round(2).tolist()}, LEAST_LOG_ODDS = {threshold}")
    return not is_met


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
