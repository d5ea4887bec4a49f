"""Exports in other trackers' layouts and languages, and hand-kept lists."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from babel.dates import format_date, format_time
from click.testing import CliRunner

from connectors.errors import InputError
from connectors.vocabulary import resolution_of, severity_of, type_of
from monitor.cli import main
from tests.connectors.exports.reading import read, save, workbook

DAYS = [datetime(2025, 5, 2, 9, 30, tzinfo=UTC) + timedelta(days=3 * i, hours=i % 9) for i in range(20)]


@pytest.mark.parametrize("samples", ["files", "more-files"])
def test_the_files_that_were_refused_or_miscounted_give_the_right_counts(shared_data, samples):
    folder = shared_data.parent / "faults" / samples
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        result = CliRunner().invoke(main, ["analyze", str(folder / name), "--json", *right["args"]])
        if "counts" in right and not ("error" in right and result.exit_code):
            assert json.loads(result.stdout)["series"][0]["counts"] == right["counts"], name
        else:
            assert (result.exit_code, right["error"][0].lower() in result.stderr.lower()) == (2, True), name


@pytest.mark.parametrize(
    ("encoding", "header", "lines"),
    [
        (
            "utf-8",
            "Id,Severity,Date Submitted,Status,Resolution",
            "crash,{},feedback,open|tweak,{},closed,duplicate",
        ),
        (
            "cp1252",
            "ID;Auswirkung;Meldungsdatum;Status;Lösung",
            "Absturz;{};Rückmeldung;offen|Unschönheit;{};erledigt;doppelt",
        ),
        (
            "cp1251",
            "Номер,Серьезность,Создан,Состояние,Решение",
            "критическая,{},новая,открыта|простая,{},закрыта,дубль",
        ),
        (
            "cp1250",
            "Numer,Ważność,Data zgłoszenia,Status,Rozwiązanie",
            "upadek,{},uznany,otwarty|błahy,{},zamknięty,kopia",
        ),
        (
            "utf-8",
            "Номер,Влияние,Создана,Состояние,Решение",
            "критическое,{},обратная связь,открыта|настройка,{},закрыта,повтор",
        ),
        ("utf-8", "ID,심각도,보고 날짜,상태,해결 상태", "충돌,{},신규 이슈,재발생|오타,{},종료된 이슈,중복"),
        (
            "utf-8",
            "#,Priority,Created,Status,Related issues",
            'Urgent,{},New,Has duplicate #2|Lowest,{},Closed,"Blocks #7, Is duplicate of #1"',
        ),
        ("gb18030", "编号,严重性,报告日期,状态,处理状况", "崩溃,{},反馈,未处理|文字,{},已关闭,重复问题"),
        ("cp949", "번호,심각도,등록일,상태,해결 상태", "충돌,{},신규,개설|오타,{},닫음,중복"),
        ("utf-8", "#,Severity,time,Status,Resolution", "S1,{},Waiting,reopened|S5,{},Duplicate,Duplicate"),
        (
            "utf-8",
            "ID,Priority,Created Date,State,Reason",
            "Urgent,{},Active,Approved|Lowest,{},Closed,Duplicate",
        ),
        (
            "utf-8",
            "Bug No.,Defect Severity,Date Raised,Bug Status,Close Reason",
            "Crit,{},New,|Typo,{},Done,Dupe",
        ),
    ],
)
def test_one_list_means_the_same_in_each_trackers_words(tmp_path, encoding, header, lines):
    rows = lines.split("|")
    mark = ";" if ";" in header else ","
    rows = [f"{number}{mark}{row.format('2025-03-04')}" for number, row in enumerate(rows, 1)]
    history = read(save(tmp_path, "\n".join([header, *rows]), encoding=encoding))
    found = [(b.id, severity_of(b.severity), b.is_open, resolution_of(b.resolution)) for b in history.bugs]
    assert found == [("1", "critical", True, None), ("2", "trivial", False, "duplicate")]
    assert history.notes == ()


@pytest.mark.parametrize(
    ("header", "cells", "types"),
    [
        ("Tracker", ["Bug", "Support"], ["defect", "task"]),
        ("Category", ["Bug", "Feature"], ["defect", "enhancement"]),
        ("Fajta", ["UAT Defect", "Task"], ["defect", "task"]),
        ("Labels", ['"ui,type::bug"', ""], ["defect", None]),
        ("Type,Labels", ["Issue,bug", "Task,"], ["defect", "task"]),
        ("Keywords", ["regression", ""], [None, None]),
        ("Defect Type", ["Functional", "Crash"], [None, None]),
    ],
)
def test_the_type_is_found_in_whichever_column_has_it(tmp_path, header, cells, types):
    rows = "".join(f"{number},2025-03-04,{cell}\n" for number, cell in enumerate(cells))
    assert [type_of(bug.type) for bug in read(save(tmp_path, f"id,created,{header}\n{rows}")).bugs] == types


def test_a_reason_and_the_date_of_any_kind_of_closing_are_read(tmp_path):
    text = "ID,Created,State,Reason,Resolved Reason,Completed,Canceled\n"
    (bug,) = read(save(tmp_path, text + "1,2025-03-04,Gone,As Designed,Fixed,,2025-03-06")).bugs
    assert (bug.is_open, bug.resolution, bug.resolved.day) == (False, "As Designed", 6)


def test_a_state_that_had_to_be_guessed_is_noted(tmp_path):
    history = read(save(tmp_path, "id,created,status,resolution\n1,2025-03-04,új,nyitott"))
    assert "status 'új' (1) are counted as closed, since they have a resolution" in history.notes[0]
    dated = read(save(tmp_path, "id,created,status,resolution,closed\n1,2025-03-04,új,nyitott,"))
    assert dated.bugs[0].is_open


def test_each_project_of_a_group_numbers_its_own_issues(tmp_path):
    text = "id,project,title,created\n1,app,Crash,2025-03-04\n1,site,Hang,2025-03-04\n1,app,Crash,2025-03-04"
    assert sorted(bug.title for bug in read(save(tmp_path, text)).bugs) == ["Crash", "Hang"]


@pytest.mark.parametrize(
    "locale",
    ["de", "es", "pt", "it", "nl", "pl", "cs", "hr", "ru", "uk", "tr", "fi", "hu", "el", "ja", "zh", "ko"],
)
def test_dates_are_read_as_each_language_writes_them(tmp_path, locale):
    days = [datetime(2024, month, 14 + month, month * 2 - 1, 5, tzinfo=UTC) for month in range(1, 13)]
    for day_form, time_form in (("full", "short"), ("medium", "h:mm a"), ("dd/MMM/yy", "h:mm a")):
        texts = [
            f"{format_date(t, day_form, locale)} {format_time(t, time_form, None, locale)}" for t in days
        ]
        path = save(tmp_path, "id\tcreated\n" + "".join(f"{i}\t{text}\n" for i, text in enumerate(texts)))
        assert [bug.created for bug in read(path).bugs] == days, texts[0]


def test_times_near_a_change_of_the_clocks_get_their_own_offset(tmp_path):
    path = save(tmp_path, "id,created\n1,30/03/2025 01:30\n2,30/03/2025 03:30\n3,31/03/2025 00:30")
    assert [bug.created.hour for bug in read(path, timezone="Europe/Paris").bugs] == [0, 1, 22]


def foreign(*columns):
    cells = {
        "Azonosító": lambda i, t: f"X-{i + 1}",
        "Tárgy": lambda i, t: f"A mentés nem sikerül {i}",
        "Fajta": lambda i, t: ("Bug", "Task")[i % 2],
        "Határidő": lambda i, t: f"{t + timedelta(days=30):%Y-%m-%d}",
        "Módosítva": lambda i, t: f"{t + timedelta(days=2 + i * 7 % 40):%Y-%m-%d %H:%M}",
        "Lezárva": lambda i, t: f"{t + timedelta(days=1):%Y-%m-%d %H:%M}" if i % 3 else "",
        "Létrehozva": lambda i, t: f"{t:%Y-%m-%d %H:%M}",
    }
    columns = columns or list(cells)
    rows = [",".join(cells[name](i, t) for name in columns) for i, t in enumerate(DAYS)]
    return "\n".join(["Hibalista", ",".join(columns), *rows[::-1]])


def test_unknown_headers_are_judged_by_their_contents(tmp_path):
    history = read(save(tmp_path, foreign()))
    assert [bug.created for bug in history.bugs] == DAYS
    first, second = history.bugs[:2]
    assert (first.key, first.type, first.title, first.is_open) == (
        "X-1",
        "Bug",
        "A mentés nem sikerül 0",
        True,
    )
    assert second.resolved == DAYS[1] + timedelta(days=1)
    assert "'Létrehozva' as the creation date" in history.notes[0]


def test_a_date_that_is_out_of_the_ids_order_is_not_taken_for_the_creation_date(tmp_path):
    with pytest.raises(InputError, match=r"none of 'Módosítva' is in the order of the ids.*created=HEADER"):
        read(save(tmp_path, foreign("Azonosító", "Tárgy", "Módosítva")))
    with pytest.raises(InputError, match="none of 'Módosítva' is never later than the other dates"):
        read(save(tmp_path, foreign("Tárgy", "Lezárva", "Módosítva")))


def test_a_column_that_only_has_the_name_of_a_date_is_passed_over(tmp_path):
    (bug,) = read(save(tmp_path, "id,Reported,Closed,Skapad\n1,by mail,no,2025-03-04")).bugs
    assert (bug.created.day, bug.resolved) == (4, None)


def resaved(t, text="%d/%m/%Y %H:%M", converted="%Y-%d-%m %H:%M"):
    return t.strftime(converted if t.day <= 12 else text)


@pytest.mark.parametrize(
    "spellings",
    [{}, {"text": "%m/%d/%y %I:%M %p"}, {"text": "%Y-%m-%d %H:%M"}, {"converted": "%m/%d/%Y %H:%M"}],
)
def test_swapped_days_and_months_are_repaired_where_the_ids_prove_it(tmp_path, spellings):
    rows = "".join(f"{i},{resaved(t, **spellings)}\n" for i, t in enumerate(DAYS))
    history = read(save(tmp_path, "id,created\n" + rows))
    assert [bug.created for bug in history.bugs] == DAYS
    assert "swapped day and month" in history.notes[0]


def test_other_dates_prove_a_swap_too_and_without_proof_the_file_is_refused(tmp_path):
    rows = "".join(f"{resaved(t)},{resaved(t + timedelta(days=5))}\n" for t in DAYS)
    assert [bug.created for bug in read(save(tmp_path, "created,updated\n" + rows)).bugs] == DAYS
    path = save(tmp_path, "\n".join(["created", *map(resaved, DAYS)]))
    with pytest.raises(InputError, match=r"swapped day and month.*--date-order dmy"):
        read(path)
    assert [bug.created for bug in read(path, date_order="dmy").bugs] == DAYS


def test_two_spellings_of_right_dates_are_left_alone(tmp_path):
    rows = "".join(f"{i},{resaved(t, converted='%Y-%m-%d %H:%M')}\n" for i, t in enumerate(DAYS))
    history = read(save(tmp_path, "id,created\n" + rows))
    assert ([bug.created for bug in history.bugs], history.notes) == (DAYS, ())


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,2,",
        "Итого: 2,,,",
        ",,,2",
        "Generated at Mon Apr 14 09:14 by user1, using Jira, 9.12, and, more",
        "Exported on:,2025-04-14,,",
        ",,,\nOpen,1,,\nClosed,1,,",
    ],
)
def test_a_footer_is_left_out_with_a_note(tmp_path, footer):
    text = f"Key,Created,Summary,Status\nA-1,2025-03-04,Crash,Open\nA-2,2025-03-05,Total,Done\n{footer}"
    history = read(save(tmp_path, text))
    assert [bug.key for bug in history.bugs] == ["A-1", "A-2"]
    assert "a total or a footer" in history.notes[0]


def test_a_last_issue_without_its_date_is_no_footer(tmp_path):
    for last in ("A-2,,Hang,Open", ",soon,Hang,Open"):
        with pytest.raises(InputError, match="row 3: the column 'Created'"):
            read(save(tmp_path, f"Key,Created,Summary,Status\nA-1,2025-03-04,Crash,Open\n{last}"))


def test_the_sheet_of_issues_is_found_among_covers_and_summaries(tmp_path):
    path = workbook(
        tmp_path,
        Cover=[["Project", "Shop"], ["Author", "user1"], ["Date", datetime(2025, 1, 1)]],
        Revisions=[["Version", "Date", "Author", "Status"], ["1.0", datetime(2025, 1, 1), "user1", "Draft"]],
        Summary=[["Severity", "Count"], ["High", 1]],
        Log=[["Defect ID", "Title", "Status", "Date Open"], ["D1", "Crash", "Open", datetime(2025, 3, 4)]],
    )
    history = read(path)
    assert [bug.key for bug in history.bugs] == ["D1"]
    assert "'Log' lists issues, and was read rather than 'Summary'" in history.notes[0]
