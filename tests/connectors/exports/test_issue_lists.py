import json
from datetime import UTC, datetime

import pytest

from connectors.errors import InputError
from tests.connectors.exports.reading import read, save


def created(folder, *dates, **options):
    text = "id\tcreated\n" + "".join(f"{i}\t{date}\n" for i, date in enumerate(dates))
    bugs = sorted(read(save(folder, text), **options).bugs, key=lambda bug: bug.id)
    return [f"{bug.created:%Y-%m-%d %H:%M}" for bug in bugs]


@pytest.mark.parametrize(
    "date",
    [
        "2024-03-05T16:07:00.000+0200",
        "2024-03-05 06:07 PST",
        "2024-03-05 14:07:00 UTC",
        "Tue Mar  5 09:07:00 EST 2024",
        "5th March 2024 2:07pm",
        "5 de marzo de 2024 14:07",
        "5 mars 2024 à 14h07",
        "05/Mrz/24 2:07\u202fPM",
        "2024年3月5日 午後2:07",
        "２０２４/０３/０５ １４:０７",
        "2024/03/05 19:37 GMT+05:30",
        "202403051407",
        "1709647620000",
        "1709647620000000",
        "Tue Mar 05 2024 15:07:00 GMT+0100 (Mitteleuropäische Normalzeit)",
        "05-MAR-24 02.07.00.000000 PM",
        "2024년 3월 5일 오후 2시 7분",
        "mar, 5 de mar de 2024, 2:07 p. m.",
    ],
)
def test_a_date_means_the_same_in_each_spelling(tmp_path, date):
    assert created(tmp_path, date) == ["2024-03-05 14:07"]


def test_twelve_am_is_midnight(tmp_path):
    found = created(tmp_path, "05/Mar/24 12:10 AM", "05/Mar/24 12:10 PM")
    assert found == ["2024-03-05 00:10", "2024-03-05 12:10"]


def test_the_timezone_applies_only_to_times_without_a_zone(tmp_path):
    found = created(tmp_path, "2024-07-01 12:00", "2024-07-01T12:00Z", timezone="Europe/Paris")
    assert found == ["2024-07-01 10:00", "2024-07-01 12:00"]
    with pytest.raises(InputError, match="--timezone"):
        created(tmp_path, "2024-07-01 12:00 IST", timezone="UTC")
    assert created(tmp_path, "2024-07-01 12:00 IST", timezone="Asia/Kolkata") == ["2024-07-01 06:30"]


def test_one_date_settles_the_order_of_the_whole_file(tmp_path):
    assert created(tmp_path, "01/02/2024", "13/02/2024")[0] == "2024-02-01 00:00"
    assert created(tmp_path, "01/02/2024", "02/13/2024")[0] == "2024-01-02 00:00"
    assert created(tmp_path, "24/01/02", "24/01/15", "24/02/28")[0] == "2024-01-02 00:00"
    assert read(save(tmp_path, "id,created,updated\n1,01/02/2024,25/02/2024")).bugs[0].created.month == 2


def test_an_ambiguous_order_stops_the_read_and_the_option_settles_it(tmp_path):
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'.*--date-order.*\(date_order in a config\)"):
        created(tmp_path, "01/02/2024", "03/04/2024", skip_bad_rows=True)
    assert created(tmp_path, "01/02/2024", date_order="mdy") == ["2024-01-02 00:00"]
    assert created(tmp_path, "24-Apr-13", date_order="ymd") == ["2024-04-13 00:00"]
    with pytest.raises(InputError, match="not a date in the order mdy"):
        created(tmp_path, "13/02/2024", date_order="mdy")


def test_mixed_orders_name_both_rows(tmp_path):
    with pytest.raises(InputError, match="row 3: '02/14/2024' and '13/02/2024' in row 2"):
        created(tmp_path, "13/02/2024", "02/14/2024")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,0001-01-01T00:00:00+05:00", "outside the years"),
        ("2,9999-12-31", "outside the years"),
        ("2,1970-01-01", "outside the years"),
        ("2,2024-02-30", "not a date"),
        ("2,########", "not a date"),
        ("2,2024-01-01 25:00", "impossible time"),
        ("2,", "is empty"),
        ("2,2024-01-01,more", "3 cells for 2 columns"),
    ],
)
def test_a_bad_row_stops_the_read_or_is_named_in_a_note(tmp_path, row, cause):
    path = save(tmp_path, f"id,created\n1,2024-01-01\n\n{row}\n")
    with pytest.raises(InputError, match=f"data.csv, row 4: .*{cause}.*--skip-bad-rows"):
        read(path)
    history = read(path, skip_bad_rows=True)
    assert [bug.id for bug in history.bugs] == ["1"]
    assert "row 4 was skipped" in history.notes[0]
    assert cause in history.notes[0]


def test_many_skipped_rows_are_all_counted(tmp_path):
    notes = read(save(tmp_path, "id,created\n1,2024-01-01\n" + "2,x\n" * 50), skip_bad_rows=True).notes
    assert notes[20:] == ("data.csv: 30 more were skipped, from row 23 to 52.",)


def test_an_unclosed_quote_never_swallows_rows(tmp_path):
    text = 'id,created,title\n1,2024-01-01,"Save" fails\n'
    assert read(save(tmp_path, text)).bugs[0].title == "Save fails"
    with pytest.raises(InputError, match="row 3: a quotation mark is not closed"):
        read(save(tmp_path, text + '2,2024-01-02,"oops\n3,2024-01-03,x\n'), skip_bad_rows=True)


@pytest.mark.parametrize(
    ("state", "is_open", "resolution"),
    [
        ("RESOLVED,,FIXED,", False, "FIXED"),
        ("Done,,Unresolved,", False, ""),
        ("NEW,, ---,", True, ""),
        ("Reopened,,,2024-02-01", True, ""),
        ("Shipped,Done,,", False, ""),
        ("Resolved,In Progress,,", True, ""),
        ("Shipped,,Fixed,", False, "Fixed"),
        (",,,2024-02-01", False, ""),
        (",,,", True, ""),
    ],
)
def test_the_current_state_decides_what_is_open(tmp_path, state, is_open, resolution):
    text = f"id,created,status,status category,resolution,resolved\n1,2024-01-01,{state}"
    (bug,) = read(save(tmp_path, text)).bugs
    assert (bug.is_open, bug.resolution) == (is_open, resolution)
    assert not (bug.is_open and bug.resolved)


def test_a_custom_severity_outranks_the_priority_where_it_is_set(tmp_path):
    text = "Issue key,Created,Priority,Custom field (Severity)\nA-1,2024-01-01,Low,S1\nA-2,2024-01-02,Low,"
    assert [bug.severity for bug in read(save(tmp_path, text)).bugs] == ["S1", "Low"]


def test_the_change_date_never_stands_in_for_the_creation_date(tmp_path):
    with pytest.raises(InputError, match='add the column "Opened"'):
        read(save(tmp_path, "bug_id,product,changeddate\n1,Core,2024-01-01"))
    with pytest.raises(InputError, match="--column created=HEADER"):
        read(save(tmp_path, "Issue key,Summary,Updated,Start date\nA-1,x,2024-01-01,2024-01-01"))


def test_a_column_mapping_covers_any_other_file(tmp_path):
    path = save(tmp_path, "Sorszám,Utworzono,Waga\n7,2024-01-01,1")
    (bug,) = read(path, columns={"created": "utworzono", "id": "Sorszám", "severity": "Waga"}).bugs
    assert (bug.id, bug.severity) == ("7", "1")
    with pytest.raises(InputError, match=r"'Sorszám', 'Létrehozva', 'Waga'.*--column created=HEADER"):
        read(save(tmp_path, "Sorszám,Létrehozva,Waga\n7,2024-01-01,1", "other.csv"))
    with pytest.raises(InputError, match=r"--column id=Nr .*names no column"):
        read(path, columns={"created": "Utworzono", "id": "Nr"})


def test_the_most_recently_updated_row_wins_whichever_file_has_it(tmp_path):
    save(tmp_path, "Issue key,Issue id,Created,Updated,Status\nA-1,9,2024-01-01,2024-03-01,Done", "a.csv")
    save(tmp_path, "Issue key,Created,Updated,Status\nA-1,2024-01-01,2024-02-01,Open", "b.csv")
    history = read(str(tmp_path / "*.csv"))
    assert [bug.status for bug in history.bugs] == ["Done"]
    assert "merged" in history.notes[0]


def test_different_issues_with_one_id_are_kept_apart(tmp_path):
    history = read(save(tmp_path, "id,created\n1,2024-01-01\n1,2024-06-01"))
    assert len({bug.id for bug in history.bugs}) == 2
    assert "separate issues" in history.notes[0]


def test_a_spreadsheet_that_reformats_ids_and_spaces_does_not_change_the_issues(tmp_path):
    ids = ["10.216", "10\xa0216", "10216.0", "1,26E+07", "1,26E+07"]
    bugs = read(
        save(tmp_path, "id;created;component\n" + "".join(f"{i};2024-01-01;a\xa0b\n" for i in ids))
    ).bugs
    assert [bug.key for bug in bugs if bug.id == "10216"] == ["10216"]
    assert [bug.components for bug in bugs] == [("a b",)] * 3


def test_rows_without_ids_get_stable_ones_and_stay_distinct(tmp_path):
    rows = ["2024-01-01,Crash", "2024-01-01,Crash", "2024-01-02,Hang"]
    first = save(tmp_path, "\n".join(["created,title", *rows]), "a.csv")
    second = save(tmp_path, "\n".join(["created,title", *rows[::-1]]), "b.csv")
    ids = [[bug.id for bug in read(paths).bugs] for paths in (first, second, [first, second])]
    assert ids[0] == ids[1] == ids[2]
    assert len(set(ids[0])) == 3
    assert len(read([save(tmp_path, "date\n2024-01-01", name) for name in "cd"]).bugs) == 2


def test_exports_joined_end_to_end_may_differ_in_their_columns(tmp_path):
    text = "Issue key,Labels,Created\nA-1,x,2024-01-01\n"
    text += "\ufeffIssue key,Labels,Labels,Created\nA-2,y,z,2024-01-02"
    assert [bug.labels for bug in read(save(tmp_path, text)).bugs] == [("x",), ("y", "z")]


def test_an_export_that_may_be_cut_off_gets_a_note(tmp_path):
    rows = "".join(f"A-{i},2024-01-01,x\n" for i in range(999))
    notes = read(save(tmp_path, f"Issue key,Created,Summary\n{rows}A-999,2024-01-01")).notes
    assert "first row 1001, end before the last column" in notes[0]
    assert "exactly 1,000 rows" in notes[1]


def test_gh_issues_take_their_fields_from_labels_and_state(tmp_path):
    item = {
        "number": 12,
        "title": "Crash \ud83d",
        "url": "javascript:alert(1)",
        "createdAt": "2024-01-01T10:00:00Z",
        "closedAt": "2024-01-02T10:00:00Z",
        "state": "CLOSED",
        "stateReason": "NOT_PLANNED",
        "labels": [{"name": "bug"}, {"name": "area: ui"}],
        "milestone": {"title": "2.0"},
    }
    (bug,) = read(save(tmp_path, json.dumps([item]))).bugs
    assert (bug.key, bug.type, bug.resolution, bug.title, bug.url) == (
        "#12",
        "bug",
        "not_planned",
        "Crash",
        "",
    )
    assert (bug.versions, bug.components) == (("2.0",), ("ui",))
    assert bug.resolved == datetime(2024, 1, 2, 10, tzinfo=UTC)


def test_gh_defaults_that_hide_issues_get_notes(tmp_path):
    items = [{"number": i, "createdAt": "2024-01-01T10:00:00Z", "state": "OPEN"} for i in range(30)]
    notes = read(save(tmp_path, "\n".join(map(json.dumps, items)))).notes
    assert "--limit" in notes[0]
    assert "--state all" in notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"number": 1}]', "createdAt. Make it with: gh issue list"),
        ('[{"createdAt": "2024-01-01"},', "broken or cut off"),
        ('[{"createdAt": "2024-01-01"}', "broken or cut off"),
        ('[{"createdAt": "2024-01-01"}, 7]', "issue 2: it is not an issue"),
        ('[{"createdAt": "9999-01-01"}]', "issue 1: .*outside the years"),
        ('[{"createdAt": "01/02/2024"}]', "issue 1: .*gh would write"),
        ('[{"createdAt": "2024-01-01", "labels": 3}]', "labels are not a list"),
        ("[]", "holds no issue"),
    ],
)
def test_bad_gh_output_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


def test_the_reporter_and_the_project_are_read(tmp_path):
    text = "Issue key,Project name,Project key,Creator,Reporter,Created\nA-1,App,A,user1,user2,2024-01-01"
    item = {"createdAt": "2024-01-01", "author": {"login": "user2"}, "repository": {"nameWithOwner": "A"}}
    for content in (text, json.dumps([item])):
        (bug,) = read(save(tmp_path, content)).bugs
        assert (bug.reporter, bug.project) == ("user2", "A")
