"""Lists that people and their scripts have shaped: flags, headings, totals, and spreadsheets' damage."""

from datetime import UTC, datetime, timedelta

import pytest
from babel.dates import format_datetime

from connectors.errors import InputError
from connectors.vocabulary import type_of
from tests.connectors.exports.reading import read, save, workbook


def bugs_of(tmp_path, text, **options):
    return list(read(save(tmp_path, text), **options).bugs)


@pytest.mark.parametrize(
    ("header", "closed", "still_open"),
    [
        ("Closed", "true", "false"),
        ("Resolved", "x", ""),
        ("is_open", "0", "1"),
        ("Closed", "2025-03-06", "0000-00-00"),
        ("Closed", "1741093459", "0"),
    ],
)
def test_a_flag_or_a_zero_date_gives_the_state(tmp_path, header, closed, still_open):
    text = f"id,created,{header}\n1,2025-03-04,{closed}\n2,2025-03-05,{still_open}"
    assert [bug.is_open for bug in bugs_of(tmp_path, text)] == [False, True]


def test_a_reason_that_dismisses_an_issue_closes_it_under_an_unknown_status(tmp_path):
    (bug,) = bugs_of(tmp_path, "id,created,state,reason\n1,2025-03-04,Shelved,Duplicate")
    assert (bug.is_open, bug.resolution) == (False, "Duplicate")


@pytest.mark.parametrize("cell", ["bug|duplicate", "\"['bug', 'duplicate']\"", '"bug\nduplicate"'])
def test_labels_are_parted_however_a_script_joined_them(tmp_path, cell):
    (bug,) = bugs_of(tmp_path, f"id,created,labels\n1,2025-03-04,{cell}")
    assert bug.labels == ("bug", "duplicate")


def test_pull_requests_are_left_out_but_not_bugs_that_link_to_their_fix(tmp_path):
    rows = [
        f"{id},2025-03-04,https://example.org/a/b/{end}"
        for id, end in enumerate(["issues/0", *["pull/1"] * 2])
    ]
    history = read(save(tmp_path, "\n".join(["id,created,url", *rows])))
    assert [bug.id for bug in history.bugs] == ["0", "2"]
    assert "pull requests were left out: 1" in history.notes[0]


@pytest.mark.parametrize(
    ("header", "rows", "types"),
    [
        ("id,type,kind", ["issue,bug", "issue,proposal"], ["defect", "enhancement"]),
        ("id,Type,Labels", ["Issue,bug", *["Issue,"] * 9], ["defect", *[None] * 9]),
        ("id,Severity,Tags", ["major,regression", "minor,crash", "minor,"], ["", "", ""]),
        ("Defect ID,Type", ["Layout", "Logic", "Crash"], ["", "", ""]),
        ("Bug ID,Type", ["Layout", "Logic", "Bug"], [None, None, "defect"]),
    ],
)
def test_the_type_comes_from_a_column_that_tells_bugs_from_the_rest(tmp_path, header, rows, types):
    text = f"{header},created\n" + "".join(f"{id},{row},2025-03-04\n" for id, row in enumerate(rows))
    assert [bug.type and type_of(bug.type) for bug in bugs_of(tmp_path, text)] == types


def test_a_title_is_found_under_any_header(tmp_path):
    (bug,) = bugs_of(tmp_path, "id,created,Name\n1,2025-03-04,Saving a file hangs")
    assert bug.title == "Saving a file hangs"


def test_a_date_that_is_named_for_a_later_step_is_not_taken_for_the_creation_date(tmp_path):
    with pytest.raises(InputError, match="no column holds the creation date"):
        bugs_of(tmp_path, "ID,Title,Retest Date\n1,Crash,2025-03-04\n2,Hang,2025-03-05")


def test_headings_subtotals_and_the_rest_of_an_issue_are_left_out_with_a_note(tmp_path):
    lines = ["Key,Summary,Steps,Created", "Sprint 1,,,", "A-1,Crash,open it,2025-03-04", ",,save it,"]
    lines += [
        "Subtotal,1,,",
        "A-2,Hang,,2025-03-05",
        "A-3,,,",
        "",
        "State,Count,Share,Trend",
        "Open,2,100%,up",
    ]
    history = read(save(tmp_path, "\n".join(lines)))
    assert [bug.key for bug in history.bugs] == ["A-1", "A-2"]
    assert "row 7 ('A-3') and the 2 below it" in history.notes[0]
    assert "3 of its rows, first row 2, have no id and no date" in history.notes[1]
    for undated in ("A-9,,save it,", ",Freeze,save it,"):
        with pytest.raises(InputError, match="row 4: the column 'Created' is empty"):
            read(save(tmp_path, "\n".join([*lines[:3], undated, lines[5]])))


def test_the_log_is_chosen_over_test_runs_and_lists_of_choices(tmp_path):
    day = datetime(2025, 3, 4)
    path = workbook(
        tmp_path,
        Runs=[["ID", "Title", "Status", "Priority", "Run on"], ["T1", "Log in", "Pass", "High", day]],
        Log=[
            ["Description", "Severity", "Status", "Date Raised"],
            ["It hangs on saving", "High", "Open", day],
        ],
        Choices=[["Status", "Severity", "Priority", "Type"], ["Open", "High", "P1", "Bug"]],
    )
    assert [bug.title for bug in read(path).bugs] == ["It hangs on saving"]


@pytest.mark.parametrize(
    "text",
    [
        "| ID | Title | Created |\n|---|:--|---|\n| 1 | a, b | 2025-03-04 |\n",
        " id | title | created\n----+-------+--------\n 1 | a, b | 2025-03-04\n(1 row)\n",
        '"id,title,created"\n"1,""a, b"",2025-03-04"\n',
        'id,title,created;;\n"1,""a, b"",2025-03-04";;\n',
    ],
)
def test_ruled_tables_and_lines_that_a_spreadsheet_took_for_one_cell_are_read(tmp_path, text):
    assert [(bug.id, bug.title, bug.created.day) for bug in bugs_of(tmp_path, text)] == [("1", "a, b", 4)]


def test_a_list_without_a_header_is_read_with_the_option_that_its_refusal_names(tmp_path):
    text = "1,Crash on saving,2025-03-04,Open\n3,Hang on loading,2025-03-05,Closed"
    with pytest.raises(InputError, match=r"no header row.*--column created=3"):
        bugs_of(tmp_path, text)
    bugs = bugs_of(tmp_path, text, columns={"created": "3"})
    assert [(bug.id, bug.is_open) for bug in bugs] == [("1", True), ("3", False)]


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("#######", "A spreadsheet has written over"),
        ("04:19.0", "A spreadsheet has written over"),
        ("2 days ago", "with whole dates"),
        ("14/03/2025", "another --date-order"),
    ],
)
def test_a_column_with_no_date_at_all_is_not_blamed_on_its_first_row(tmp_path, cell, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        bugs_of(tmp_path, f"id,created\n1,{cell}\n2,{cell}", date_order="mdy")
    assert "skip" not in str(refusal.value)
    text = f"id,created,updated\n1,2025-03-04,{cell}\n2,2025-03-04,{cell}"
    assert [bug.updated for bug in bugs_of(tmp_path, text, date_order="mdy")] == [None, None]


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-14 14:00:00 Europe/Paris",
        "2025-03-14T14:00:00+01:00[Europe/Paris]",
        "03/14/2025 2:00 PM (GMT+1)",
        "14/03/2025 1 PM",
        "14 mars 2025, 13 h 00",
        "14. marts 2025 13.00.00 UTC",
        "20250314T130000Z",
        "1741957200.0",
        "/Date(1741957200000+0100)/",
    ],
)
def test_more_spellings_of_one_moment(tmp_path, text):
    (bug,) = bugs_of(tmp_path, f"id\tcreated\n1\t{text}")
    assert bug.created == datetime(2025, 3, 14, 13, tzinfo=UTC)


@pytest.mark.parametrize("locale", ["hi", "he", "th", "bn"])
def test_months_that_differ_by_a_vowel_sign_or_carry_a_prefix_are_told_apart(tmp_path, locale):
    days = [datetime(2024, month, 14, tzinfo=UTC) for month in range(1, 13)]
    rows = "".join(f"{id}\t{format_datetime(day, 'medium', locale=locale)}\n" for id, day in enumerate(days))
    assert [bug.created for bug in bugs_of(tmp_path, "id\tcreated\n" + rows)] == days


def test_a_swap_is_still_seen_when_one_date_was_retyped(tmp_path):
    days = [datetime(2025, 5, 1, tzinfo=UTC) + timedelta(days=n) for n in range(40)]
    cells = [day.strftime("%Y-%d-%m" if 1 < day.day <= 12 else "%d/%m/%Y") for day in days]
    text = "\n".join(["created", *cells])
    with pytest.raises(InputError, match="swapped day and month"):
        bugs_of(tmp_path, text)
    assert [bug.created for bug in bugs_of(tmp_path, text, date_order="dmy")] == days


def test_dates_that_name_their_zone_are_not_taken_for_a_spreadsheets(tmp_path):
    bugs = bugs_of(tmp_path, "id,created\n1,03/14/2025\n2,2025-03-04T09:00:00Z")
    assert [bug.created.day for bug in bugs] == [4, 14]
