"""What a study of the models found."""

from dataclasses import dataclass, field

import numpy as np

from monitor.stats.models import Fit
from monitor.stats.models.observations import Array, Kind
from monitor.stats.study.options import StudyOptions
from monitor.stats.study.refits import Refit
from monitor.stats.study.validation import Accuracy, Goodness


@dataclass(frozen=True)
class Outlook:
    """A model's figures at the end of the fitted data, corrected for unreported failures."""

    intensity: float
    mttf: float
    reliability: float  # over the mission
    expected: float  # failures in the mission
    remaining: float  # NaN where they have no end


@dataclass(frozen=True, eq=False)
class ModelResult:
    name: str
    fit: Fit | None  # None for a combination
    note: str
    outlook: Outlook
    goodness: Goodness
    accuracy: Accuracy | None
    cumulative: Array  # this and the next three are given at the study's times
    intensity: Array
    mttf: Array
    reliability: Array  # over the mission
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    steps: tuple[Refit, ...] = ()
    rank: int | None = None


@dataclass(frozen=True, eq=False)
class Observed:
    """The data from the first fitted point on, with time and failures counted from there."""

    times: Array
    cumulative: Array
    intensity: Array  # smoothed as the options ask; NaN where no time passed
    mttf: Array  # one over that; NaN where no failure came

    @property
    def middles(self) -> Array:
        """The middle of each period or interval, which is where its intensity and MTTF belong."""
        return self.times - np.diff(self.times, prepend=0) / 2


@dataclass(frozen=True, eq=False)
class Study:
    """The models' results, best first. If there are none, `note` says why."""

    kind: Kind
    options: StudyOptions  # with the ranges, refit step and mission that were used filled in
    note: str = ""
    results: tuple[ModelResult, ...] = ()
    skipped: dict[str, str] = field(default_factory=dict)  # the reason, by model
    observed: Observed | None = None
    outcomes: tuple[tuple[int, float], ...] = ()  # each validated point, and its count or interval
