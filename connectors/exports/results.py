"""What files are read into."""

from dataclasses import dataclass

from connectors.exports.bugs import Bugs


@dataclass(frozen=True, kw_only=True)
class BugHistory:
    """The issues of one or more exports, oldest first, with unique ids."""

    bugs: Bugs
    description: str  # what the file was taken to be, in one sentence
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FailureData:
    """Either `counts` in periods of the given `lengths`, or the `intervals` between failures."""

    counts: tuple[int, ...] | None = None
    lengths: tuple[float, ...] | None = None
    intervals: tuple[float, ...] | None = None
    tail: float = 0.0  # failure-free time after the last interval
    unit: str = ""  # of lengths, intervals and tail: a plural such as "hours"
    classes: dict[str, tuple[int, ...]] | None = None  # by severity class, its failures in each of the above
    description: str
    notes: tuple[str, ...] = ()
