import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.vocabulary import severity_of, type_of
from connectors.vocabulary.labels import Marks, issue_fields, read_labels


@pytest.mark.parametrize(
    "label",
    [
        *("bug", "type: bug/fix", "kind/bug", "Issue-Bug", "C-bug", "Bug Report", "wine-bug", "type:bug"),
        *(
            "🐞 bug",
            ":bug: Bug",
            "Type: Bug :bug:",
            "[Type] Bug",
            "type: regression",
            "defect",
            "confirmed-bug",
        ),
    ],
)
def test_a_label_marks_a_defect(label):
    assert type_of(read_labels([label]).type) == "defect"


@pytest.mark.parametrize(
    "label",
    [
        "debug",
        "debugger",
        "not a bug",
        "not-a-bug",
        "non-bug",
        "area/bug-reporter",
        "bug bash",
        "bugzilla",
        "",
    ],
)
def test_a_label_does_not_mark_a_defect(label):
    assert read_labels([label]).type == ""


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("enhancement", "enhancement"),
        ("kind/feature", "enhancement"),
        ("feature-request", "enhancement"),
        ("Idea-Enhancement", "enhancement"),
        ("question", "task"),
        ("type: docs", "task"),
    ],
)
def test_a_label_marks_another_type(label, kind):
    assert type_of(read_labels([label]).type) == kind


@pytest.mark.parametrize(
    ("label", "severity"),
    [
        ("severity: high", "major"),
        ("P1", "critical"),
        ("P-low", "minor"),
        ("Priority-0", "blocker"),
        ("sev2", "major"),
        ("high priority", "major"),
        ("priority/critical-urgent", "critical"),
        ("severity: 3 - minor", "minor"),
        ("critical", "critical"),
        ("minor bug", "minor"),
        ("minor", None),
        ("size/medium", None),
        ("severity: spicy", None),
        ("area/s3", None),
    ],
)
def test_a_label_gives_a_severity(label, severity):
    assert severity_of(read_labels([label]).severity) == severity


def test_labels_give_versions_components_and_resolutions():
    labels = [
        "area/networking",
        "component: x",
        "Area-UI",
        "version: 1.2",
        "v2.x",
        "version bump",
        "*duplicate",
    ]
    assert read_labels(labels) == Marks(
        versions=("v2.x", "1.2"), components=("UI", "networking", "x"), resolution="duplicate"
    )
    assert read_labels(["status: invalid"]).resolution == read_labels(["not a bug"]).resolution == "invalid"
    assert read_labels(["possible duplicate"]).resolution == ""


def test_where_labels_disagree_a_defect_and_the_worst_severity_win():
    marks = read_labels(["enhancement", "bug", "P0", "severity: low", "severity: high"])
    assert (marks.type, marks.severity) == ("bug", "high")


WORDS = st.sampled_from(["bug", "not", "type", "severity", "p", "1", "9", "high", "feature", "area", "é", ""])


@given(st.lists(st.text() | st.lists(WORDS, max_size=3).map(": ".join), max_size=4))
def test_any_labels_give_known_words_in_any_order(labels):
    marks = read_labels(labels)
    assert not marks.type or type_of(marks.type)
    assert not marks.severity or severity_of(marks.severity)
    assert read_labels(labels[::-1]) == marks


def test_the_issue_type_wins_over_labels_and_the_milestone_is_a_version():
    assert issue_fields("Task", ["bug", "version: 1"], "2.0", "CLOSED", "NOT_PLANNED") == {
        "is_open": False,
        "type": "Task",
        "severity": "",
        "status": "closed",
        "resolution": "not_planned",
        "versions": ("2.0", "1"),
        "fix_versions": ("2.0",),
        "found_in": ("1",),
        "components": (),
        "labels": ("bug", "version: 1"),
    }


def test_a_reopened_issue_has_no_resolution_and_a_labelled_duplicate_is_one():
    assert issue_fields("", [], "", "open", "reopened")["resolution"] == ""
    assert issue_fields("", ["duplicate"], "", "closed", "completed")["resolution"] == "duplicate"
