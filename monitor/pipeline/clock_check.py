"""Holds this machine's clock against the trackers' and the last cycle's, since a message cannot be unsent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from monitor.errors import Failure
from monitor.store.runs import Cycle, last_finished
from monitor.store.sources import SourceState
from monitor.wording import day

_TOLERANCE = timedelta(days=1)
_LONGEST_PAUSE = timedelta(days=90)  # between two cycles, that is believed without a witness
_FRESH = timedelta(weeks=1)

Pull = tuple[SourceState, SourceState]  # a source before and after this cycle's pull


class ClockError(Failure):
    """The clock has jumped, and nothing bears it out."""


def check_clock(now: datetime, cycles: Mapping[str, Cycle], pulls: Sequence[Pull], will_send: bool) -> None:
    last = last_finished(cycles)
    if not last or abs(now - last) <= _TOLERANCE:
        return
    jump = f"This machine's clock says {day(now)}, but the last cycle ended on {day(last)}"
    pulled = [(old, new) for old, new in pulls if new.pulled_at != old.pulled_at and new.complete_to]
    if trackers := [(old, new) for old, new in pulled if new.watermark]:
        # A tracker whose own clock is always wrong still shows how much time has passed.
        if any(min(abs(_skew(new)), abs(_skew(new) - _skew(old))) <= _TOLERANCE for old, new in trackers):
            return
        state = trackers[0][1]
        raise ClockError(
            f"{jump}, and the tracker of {state.name} says {day(state.watermark or last)}. Set the clock."
        )
    has_fresh_file = any(new.end and -_TOLERANCE <= now - new.end <= _FRESH for _, new in pulled)
    doubts = (cycle.failing_since for cycle in cycles.values() if cycle.failing_since)
    has_held = any(_TOLERANCE <= now - since <= _LONGEST_PAUSE for since in doubts)
    if will_send and not has_held and (now < last or (now - last > _LONGEST_PAUSE and not has_fresh_file)):
        raise ClockError(f"{jump}. If the clock is right, run `relmon refresh`, or wait for a day.")


def with_earlier_times(old: SourceState, new: SourceState) -> SourceState:
    """Takes back what a pull by a wrong clock recorded. Its bugs stay."""
    times = ("pulled_at", "complete_to", "watermark", "failing_since", "paused_until", "rejected")
    # A file is read again, since its later rows may have been taken for mistyped dates.
    return replace(new, file_digest=None, **{name: getattr(old, name) for name in times})


def _skew(state: SourceState) -> timedelta:
    return state.complete_to - state.watermark if state.complete_to and state.watermark else timedelta()
