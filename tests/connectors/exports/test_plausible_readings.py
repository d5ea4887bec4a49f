"""Files that would be miscounted if they were taken at their word."""

import json
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate

import pytest
from click.testing import CliRunner

from connectors.errors import InputError
from connectors.exports import FileSettings, read_files
from connectors.exports.failures.exposure import read_amounts
from connectors.vocabulary import severity_of, state_of, type_of
from monitor.cli import main
from tests.connectors.exports.reading import read, save, workbook

FOUND, CLOSED = (12, 9, 13, 7, 8, 4, 5, 2, 1, 0), (2, 6, 9, 11, 8, 7, 3, 5, 4, 2)
MONDAYS = [date(2025, 3, 3) + timedelta(weeks=n) for n in range(10)]
WEEKS = range(1, 11)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=False))])


@pytest.mark.parametrize(
    "periods", [MONDAYS, WEEKS, [f"W{n}" for n in WEEKS], [f"{d:%d.%m.%Y}" for d in MONDAYS]]
)
@pytest.mark.parametrize(
    "header",
    [
        "date,new,closed",
        "Week,Opened,Resolved",
        "Period,Bugs found,Bugs fixed",
        "week,bugs,closed",
        "Woche,Neue Fehler,Behoben",
        "Fecha,Nuevos,Cerrados",
        "日期,新增缺陷数,关闭缺陷数",
        "週,検出件数,解決件数",
        "Неделя,Найдено,Исправлено",
    ],
)
def test_a_tally_gives_its_new_and_closed_bugs(tmp_path, header, periods):
    data = read(save(tmp_path, table(header, periods, FOUND, CLOSED)))
    assert (data.counts, data.closed, data.notes) == (FOUND, CLOSED, ())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Date,Open,Closed,New,Notes", MONDAYS, [30] * 10, CLOSED, FOUND, ["a quiet week"] * 10), {}),
        (table("id,created,new,closed,status", WEEKS, MONDAYS, FOUND, CLOSED, ["done"] * 10), {}),
        (table("date,new,closed", MONDAYS, [f"{n:.1E}" for n in FOUND], CLOSED), {}),
        (table("No,Date,New,Closed", WEEKS, MONDAYS, FOUND, CLOSED), {}),
        (table("Дата,Новые,Закрыто", MONDAYS[::-1], FOUND[::-1], CLOSED[::-1]), {}),
        (table("date,Cum. found,Cum. fixed", MONDAYS, accumulate(FOUND), accumulate(CLOSED)), {}),
        (table("date,found,total closed", MONDAYS, FOUND, accumulate(CLOSED)), {}),
        (table("date,found,fixed", MONDAYS, accumulate(FOUND), accumulate(CLOSED)), {}),
        (
            json.dumps(
                [
                    {"date": str(d), "new": a, "closed": b}
                    for d, a, b in zip(MONDAYS, FOUND, CLOSED, strict=True)
                ]
            ),
            {},
        ),
        (table("date,a,b", MONDAYS, FOUND, CLOSED), {"columns": {"count": "a", "closed": "b"}}),
    ],
)
def test_a_tally_may_have_totals_other_columns_and_any_order(tmp_path, text, options):
    data = read(save(tmp_path, text), **options)
    assert (data.counts, data.closed) == (FOUND, CLOSED)


def test_a_fault_in_the_closed_column_costs_only_the_backlog(tmp_path):
    data = read(save(tmp_path, "week,bugs,closed\n1,5,1\n2,2,lots\n3,0,2"))
    assert (data.counts, data.closed) == ((5, 2, 0), None)
    assert "'closed' has no whole number in row 3" in data.notes[0]
    assert read(save(tmp_path, "week,bugs,closed\n1,5,\n2,2,3\n3,0,2")).closed == (0, 3, 2)


@pytest.mark.parametrize(
    "header", ["date,uus,suletud", "date,open,closed", "Date,New UI,New API", "created,a,b", "Date,Number,x"]
)
def test_a_tally_that_does_not_name_its_new_bugs_asks_for_them(tmp_path, header):
    path = save(tmp_path, table(header, MONDAYS, FOUND, CLOSED))
    with pytest.raises(InputError, match="--column count="):
        read(path)
    assert read(path, columns={"count": header.split(",")[1]}).counts == FOUND
    assert len(read(path, columns={"created": header.split(",")[0]}).bugs) == 10


@pytest.mark.parametrize(
    "header", ["id,created,votes", "title,created,reported by count", "severity,date,build"]
)
def test_a_list_of_issues_with_numbers_in_it_is_no_tally(tmp_path, header):
    days = [f"2025-03-{day:02}" for day in (3, 3, 4, 9, 10, 17, 21, 22, 22, 30)]
    assert len(read(save(tmp_path, table(header, WEEKS, days, FOUND))).bugs) == 10


def test_counts_that_never_fall_are_not_added_up_in_silence(tmp_path):
    totals = tuple(accumulate(FOUND))
    path = save(tmp_path, table("week,faults", WEEKS, totals))
    assert read(path).counts == FOUND
    assert "read as running totals" in read(path).notes[0]
    assert "--form cumulative" in read(path, columns={"count": "faults"}).notes[0]
    assert (read(path, form="counts").counts, read(path, form="counts").notes) == (totals, ())
    with pytest.raises(InputError, match=r"never fall.*--form cumulative"):
        read(save(tmp_path, table("faults", accumulate([5, 9, 4, 8, 6, 7, 3, 9, 8]))))
    for doubtful in (totals[:6], (*totals, totals[-1] - 1)):
        assert "--form cumulative" in read(save(tmp_path, table("faults", doubtful))).notes[0]
    assert read(save(tmp_path, table("faults", [5] * 9 + [15] * 4))).notes == ()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Date,Cum", WEEKS, accumulate(FOUND)), {}),
        (table("Datum,bugs", WEEKS, FOUND), {}),
        (table("T,CF", WEEKS, accumulate(FOUND)), {}),
        (table("", range(10), FOUND), {"form": "counts"}),
        (table("time,failures", range(10), FOUND), {}),
    ],
)
def test_periods_may_be_numbered_under_date_or_start_at_zero(tmp_path, text, options):
    data = read(save(tmp_path, text), **options)
    assert (data.counts, data.lengths) == (FOUND, (1,) * 10)


@pytest.mark.parametrize("header", ["Cumulative failures,TBF,x", "CFC,x,Cumulative time", "Failures,IF,FT"])
def test_counts_that_go_up_by_one_at_uneven_times_number_the_failures(tmp_path, header):
    assert read(save(tmp_path, table(header, WEEKS, CLOSED, accumulate(CLOSED)))).intervals == CLOSED


@pytest.mark.parametrize("header", ["Failure,Time,Error code", "FN,FT,Fixed"])
def test_other_numbers_beside_failure_times_are_no_counts(tmp_path, header):
    assert read(save(tmp_path, table(header, (1, 2, 3), (2, 8, 17), FOUND))).intervals == (2, 6, 9)


def test_a_period_with_a_mistyped_year_is_left_out(tmp_path):
    data = read(save(tmp_path, table("date,bugs", [*MONDAYS[:9], "2052-05-05"], FOUND)))
    assert (data.counts, data.lengths) == (FOUND[:9], (1,) * 9)
    assert "row 11 ('2052-05-05')" in data.notes[0]


@pytest.mark.parametrize(("row", "days"), [(199, 365), (60, 365), (0, 365), (5, 9000)])
def test_a_mistyped_year_is_found_even_when_that_year_has_passed(tmp_path, row, days):
    dates = [date(2019, 1, 1) + timedelta(n + days * (n == row)) for n in range(200)]
    history = read(save(tmp_path, table("id,created", range(200), dates)))
    assert [int(bug.id) for bug in history.bugs] == [n for n in range(200) if n != row]
    assert f"'{row}' ({dates[row]})" in history.notes[0]


def test_a_quiet_history_and_a_slow_clock_lose_nothing(tmp_path):
    path = save(tmp_path, table("id,created", range(11), [*MONDAYS, "2026-06-01"]))
    for year in (2020, 2027):
        assert len(read_files(FileSettings(path=path), now=datetime(year, 1, 1, tzinfo=UTC)).bugs) == 11


@pytest.mark.parametrize(
    ("types", "bugs"),
    [
        ("UI defect|Performance|Layout", 3),
        ("Funktionsfehler|Darstellung|Leistung|Dokumentation", 4),
        ("기능 결함|성능|호환성", 3),
        ("Kujundus|Kiirus|Andmed|Defect", 4),
        ("UI defect|Performance|Task", 1),
        ("Bug|Incident|Bug", 2),
    ],
)
def test_sorts_of_defect_all_count_unless_there_are_tasks_among_them(tmp_path, types, bugs):
    history = read(save(tmp_path, table("id,created,type", WEEKS, MONDAYS, types.split("|"))))
    assert sum(type_of(bug.type) == "defect" for bug in history.bugs) == bugs


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((name, "bug") for name in ("labels.name", "labels/0/name", "labels[0].name", "label_names")),
        ("fields.issuetype.name", "Bug"),
        ("labels", "\"[{'id': 4, 'name': 'bug'}]\""),
    ],
)
def test_headers_and_cells_flattened_from_json_are_known(tmp_path, header, cell):
    history = read(save(tmp_path, table(f"number,created_at,{header}", WEEKS, MONDAYS, [cell, *[""] * 9])))
    assert [type_of(bug.type) for bug in history.bugs] == ["defect", *[None] * 9]


def test_pull_requests_are_known_by_their_own_links_whatever_the_ids(tmp_path):
    links = [f"https://example.org/a/b/{end}" for end in ("issues/1", "pull/2", "issues/3")]
    api = [f"https://example.org/api/issues/{n}" for n in (1, 2, 3)]
    history = read(save(tmp_path, table("id,created,url,html_url", (901, 902, 903), MONDAYS, api, links)))
    assert [bug.id for bug in history.bugs] == ["901", "903"]


@pytest.mark.parametrize("name", ["repo", "Repository", "repository_url", "repository.full_name"])
def test_issues_of_two_repositories_stay_apart(tmp_path, name):
    issues = [{"id": 1, "date": f"2025-03-03T0{n}:00:00Z", name: f"a/b{n}"} for n in (1, 2)]
    assert [bug.project for bug in read(save(tmp_path, json.dumps(issues))).bugs] == ["a/b1", "a/b2"]


@pytest.mark.parametrize("text", ["1740986400000.0", "1740986400.0", "1.7409864E12", "1740986400000000000"])
def test_a_unix_time_may_be_written_as_a_decimal(tmp_path, text):
    assert read(save(tmp_path, f"id,created\n1,{text}")).bugs[0].created == datetime(
        2025, 3, 3, 7, 20, tzinfo=UTC
    )


def test_a_row_with_only_its_first_cell_is_a_heading(tmp_path):
    history = read(
        save(tmp_path, "id,title,created\nUC1,,\nUC1_1,Crash,2025-03-03\nUC2\nUC2_1,Hang,2025-03-04")
    )
    assert [bug.id for bug in history.bugs] == ["UC1_1", "UC2_1"]
    assert "2 of its rows, first row 2" in history.notes[0]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('{"id": "a1", "name": "Board", "cards": [], "lists": []}', "Trello.*CSV"),
        ('<html><table><tr><td><h3 class="formtitle">[A-1] Crash</h3></table></html>', "full-content.*CSV"),
    ],
)
def test_a_layout_that_is_not_read_is_named(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        read(save(tmp_path, text))


def test_everyday_severities_and_statuses_are_known():
    assert [*map(severity_of, ["블로커", "사소", "Majör", "Kosmeettinen"])] == [
        "blocker",
        "trivial",
        "major",
        "trivial",
    ]
    assert [*map(state_of, ["조치 완료", "修正済み", "En attente"])] == ["closed", "closed", "open"]


def test_a_warning_about_several_files_comes_once(tmp_path):
    paths = [save(tmp_path, f"id,created,status\n{n},2025-03-03,Simmering", f"{n}.csv") for n in range(3)]
    (note,) = read(paths).notes
    assert note.startswith("0.csv and 2 more: ")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Users,Remarks\n2025-03-03,900,pilot; north\n2025-03-10,1200,",
        "Week;Start;Site;Users\n1;2025-03-03;north;900\n2;2025-03-10;north;1200",
        "day users\n2025-03-03 900\n2025-03-10 1200",
        "| Date | Users |\n|---|---|\n| 2025-03-03 | 900 |\n| 2025-03-10 | 1200 |",
        '[{"day": "2025-03-03", "users": 900}, {"day": "2025-03-10", "users": 1200}]',
        "<table><tr><th>Date<th>Users<tr><td>2025-03-03<td>900<tr><td>2025-03-10<td>1200</table>",
        [["Usage"], [], ["Date", "Users", "Notes"], [MONDAYS[0], 900, "pilot"], [MONDAYS[1], 1200]],
    ],
)
def test_exposure_comes_in_any_table(tmp_path, text):
    path = save(tmp_path, text) if isinstance(text, str) else workbook(tmp_path, Cover=[["Usage"]], Data=text)
    assert read_amounts(path) == {MONDAYS[0]: 900, MONDAYS[1]: 1200}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,Users\n2025-03-03,9\n2025-03-10,many", "row 3: the column 'Users' has 'many'"),
        ("Date,Remarks\n2025-03-03,pilot", "none of its columns.*'Remarks'.* holds numbers"),
        ("Date,Users,Sites\n2025-03-03,9,2", "'Users', 'Sites' hold numbers"),
    ],
)
def test_an_error_in_exposure_names_the_header(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_amounts(save(tmp_path, text))


@pytest.mark.parametrize(
    ("resolution", "warns"), [("UPSTREAM", False), ("NORESPONSE", False), ("Shelved", True)]
)
def test_bugzillas_ordinary_resolutions_need_no_warning(tmp_path, resolution, warns):
    text = table("id,created,status,resolution", WEEKS, MONDAYS, ["RESOLVED"] * 10, [resolution] * 10)
    result = CliRunner().invoke(main, ["analyze", str(save(tmp_path, text)), "--json"])
    assert (result.exit_code, resolution in result.stdout) == (0, warns)
