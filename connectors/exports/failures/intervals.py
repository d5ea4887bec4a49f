"""Makes the times between failures, from those or from running times."""

from collections import Counter
from itertools import pairwise

from connectors.exports.columns.headers import unit_in
from connectors.exports.failures.rows import (
    AS_INTERVALS,
    FailureData,
    FailureRows,
    by_class,
    check_running,
    class_by_row,
    steps_between,
)
from connectors.exports.problems import quoted


def read_intervals(data: FailureRows, field: str) -> FailureData:
    problems, name = data.table.problems, data.name_of(field)
    if field == "time":
        check_running(data, field)
        times = data.columns["time"]
        falls = [row for row, (a, b) in zip(data.rows[1:], pairwise(times), strict=True) if b < a]
        if falls and "number" in data.columns and len(falls) > len(times) / 10:
            raise problems.error(f"the times under {quoted(name)} fall. Give {AS_INTERVALS}.", falls[0])
        if falls:
            problems.note(f"the failure times were sorted; row {falls[0]} is earlier than the one before.")
        events = data.columns.get("event", [1.0] * len(times))
        data = data.picked(sorted(range(len(times)), key=lambda i: (times[i], -events[i])))
        intervals = steps_between(data.columns["time"])
    else:
        intervals = data.columns["interval"]

    kept, classes, class_in = [], [], class_by_row(data.table)
    tail = 0.0
    events = data.columns.get("event", [1.0] * len(intervals))
    for row, interval, event in zip(data.rows, intervals, events, strict=True):
        if event > 1:
            data.table.bad_cell(row, "event", f"{event:g}", "is neither 1 (a failure) nor 0 (none)")
        elif interval < 0 and row != data.rows[-1]:
            data.table.bad_cell(row, field, f"{interval:g}", "is negative but not the failure-free tail")
        elif interval < 0 or not event:
            tail += abs(interval)
        else:
            kept.append(tail + interval)
            classes += [Counter([class_in[row]])] if class_in else []
            tail = 0.0
    if not any(kept):
        raise problems.error("it holds no failure later than time 0.")
    return FailureData(
        intervals=tuple(kept), tail=tail, unit=unit_in(name), classes=by_class(classes), description=""
    )
