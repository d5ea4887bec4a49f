"""Counts do not depend on which field, or which language, a tracker says a thing in."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.findings.source.caveats import about_counting
from monitor.series.bins import Bin
from monitor.series.counting import count_series
from tests.support import bug, table_of, week


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"status": "Duplicate", "resolution": "Done"}, "duplicate"),
        ({"status": "Closed as invalid", "resolution": "Fixed"}, "invalid"),
        ({"status": "Дубликат", "is_open": True}, "duplicate"),
        ({"status": "Can't Reproduce"}, "worksforme"),
        ({"status": "Rejected", "resolution": "Cannot Reproduce"}, "worksforme"),
        ({"status": "Rejected", "labels": ("ui", "status: invalid")}, "invalid"),
        ({"labels": ("Duplikat",), "resolution": "Fertig"}, "duplicate"),
        ({"labels": ("duplicate",), "resolution": "Fixed"}, "fixed"),
        ({"labels": ("duplicate",), "resolution": "Invalid"}, "invalid"),
        ({"labels": ("duplicate",), "is_open": True}, "unresolved"),
        ({"labels": ("possible duplicate",)}, "fixed"),
    ],
)
def test_any_field_may_give_the_outcome(fields, outcome):
    table = table_of([bug(**{"is_open": False, "resolution": "", "status": "Closed"} | fields)])
    assert table.columns["resolution"].count_groups(np.arange(1)) == {outcome: 1}


def warnings_of(bugs, filters):
    counted = count_series(table_of(bugs), filters, Bin.parse("week"), ZoneInfo("UTC"), week(50))
    return " ".join(about_counting(counted, filters))


def test_bugs_that_an_unknown_word_leaves_out_are_named():
    words = [("Bug", "High"), ("Bug", "Nasty"), ("Bug", "N/A"), ("Story", "Odd"), ("Snag", ""), ("Snag", "")]
    bugs = [bug(id=str(i), type=kind, severity=severity) for i, (kind, severity) in enumerate(words)]
    assert "left out: 'Snag' (2). If" in warnings_of(bugs, {})
    assert "unranked severity were left out: 'Nasty' (1). Name" in warnings_of(
        bugs, {"severity": [">=major"]}
    )
    assert warnings_of(bugs, {"type": ["defect", "snag"], "severity": [">=major", "nasty"]}) == ""


@pytest.mark.parametrize(("unknown", "is_named"), [(1, False), (5, True)])
def test_a_common_resolution_that_is_not_known_is_named(unknown, is_named):
    words = ["Duplikátum"] * unknown + ["Fixed"] * 15
    bugs = [bug(id=str(i), type="Bug", is_open=False, resolution=word) for i, word in enumerate(words)]
    assert ("as 'Duplikátum' (5) are counted. If" in warnings_of(bugs, {})) == is_named
    assert "are counted. If" not in warnings_of(bugs, {"resolution": ["!Duplikátum"]})
