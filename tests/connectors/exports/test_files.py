import random
import subprocess
import sys
import zipfile
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from connectors.errors import InputError
from connectors.exports import FileSettings, limits
from tests.connectors.exports.reading import read, save, workbook

ISSUES = "id,created,title\n1,2024-01-01,{}\n"


def test_a_literal_name_wins_over_a_pattern(tmp_path):
    folder = tmp_path / "bugs [old]"
    folder.mkdir()
    save(folder, ISSUES.format("pattern"), "a1.csv")
    assert read(save(folder, ISSUES.format("literal"), "a[1].csv")).bugs[0].title == "literal"
    assert read(folder / "a?.csv").bugs[0].title == "pattern"


def test_paths_that_cannot_be_used_are_named(tmp_path):
    with pytest.raises(InputError, match=r"\*.csv: there is no such file"):
        read(tmp_path / "*.csv")
    with pytest.raises(InputError, match="this is a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="cannot be merged"):
        read([save(tmp_path, "interval\n1", name) for name in "ab"])


@pytest.mark.parametrize(
    "options", [{"encoding": "base64"}, {"timezone": "Mars/Base"}, {"columns": {"made": "x"}}, {"path": []}]
)
def test_bad_settings_are_refused_before_any_read(options):
    with pytest.raises(ValidationError, match=next(iter(options))):
        FileSettings(**{"path": "a.csv"} | options)


def test_a_guessed_code_page_is_noted_and_the_option_settles_it(tmp_path):
    western = read(save(tmp_path, ISSUES.format("Café"), encoding="cp1252"))
    assert western.bugs[0].title == "Café"
    assert "--encoding NAME (encoding in a config)" in western.notes[0]
    path = save(tmp_path, ISSUES.format("Сбой"), encoding="cp1251")
    assert read(path, encoding="cp1251").bugs[0].title == "Сбой"
    with pytest.raises(InputError, match="cannot be read as utf-8"):
        read(path, encoding="utf-8")
    with pytest.raises(InputError, match=r"broken.*--encoding"):
        read(save(tmp_path, '[{"title": "表x"}]', encoding="cp932"))


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(tmp_path):
    history = read(save(tmp_path, ISSUES.format("Café caf#").encode().replace(b"#", b"\xe9")))
    assert history.bugs[0].title == "Café café"
    assert "UTF-8 but for 1 of its bytes" in history.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"id,created\n", "holds no issue"),
        (b"<!DOCTYPE html><title>Log in</title>", "login page"),
        (b"\xd0\xcf\x11\xe0\xa1", "Save it as xlsx"),
        (b"\x1f\x8b\x08", "Unpack it"),
        (b"PK\x03\x04 cut off", "damaged"),
        (b"\x7fELF" + bytes(200), "not a text file"),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, content))


def test_the_only_data_sheet_is_read_with_its_typed_cells(tmp_path):
    rows = [["Bugs of 2024"], ["ID", "Created"], [7.0, datetime(2024, 2, 1, 9, 30), "aside"]]
    history = read(workbook(tmp_path, Notes=[["Read me first"]], Bugs=rows))
    assert (history.bugs[0].id, history.bugs[0].created) == ("7", datetime(2024, 2, 1, 9, 30, tzinfo=UTC))
    assert "sheet 'Bugs'" in history.description


def test_several_data_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, One=[["T", "FC"], [1, 4]], Two=[["T", "FC"], [1, 9]])
    for sheet in (None, "Three"):
        with pytest.raises(InputError, match=r"--sheet NAME \(sheet in a config\): .*'One', 'Two'"):
            read(path, sheet=sheet)
    assert read(path, sheet="two").counts == (9,)


def test_a_workbook_without_openpyxl_gives_an_install_hint(tmp_path, monkeypatch):
    path = workbook(tmp_path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install openpyxl"):
        read(path)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 1,000,000,000 bytes"):
        read(tmp_path / "big.csv")


def test_a_workbook_that_unpacks_too_large_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.getinfo("xl/workbook.xml").file_size = limits.UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path / "big.xlsx")


def test_a_sheet_past_the_cell_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 10)
    with pytest.raises(InputError, match="more than 10 cells"):
        read(workbook(tmp_path, Data=[["T", "FC"]] + [[t, 1] for t in range(1, 9)]))


@pytest.mark.parametrize(
    ("start", "repeated", "times", "cause"),
    [
        ("id,created\n", "\n", limits.ROWS, "more than 2,000,000 rows"),
        ("failures\n", "1\n", limits.PERIODS + 1, "more than 100,000 periods"),
        ("id,created", ",x", limits.COLUMNS, "more than 20,000 columns"),
        ("id,created\n1,", "x", limits.CELL_CHARACTERS + 1, "longer than 10,000,000 characters"),
        ("", "[", 100_000, "nested more than 100 deep"),
        ("[" * 102, "]", 102, "nested more than 100 deep"),
    ],
)
def test_input_past_a_limit_is_refused(tmp_path, start, repeated, times, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, start + repeated * times))


@pytest.mark.parametrize(
    "sample",
    [
        'Issue key,Created,Resolved,Summary\nA-1,24/Apr/13 1:43 PM,,"a, b"\nA-2,13/02/2014,45000.5,c\n',
        "T;FC;CFC\n1,5;2;2\n3;0;2\n4;1.000;1002\n",
        "FN,IF,FT,event\n1,3,3,1\n2,4.5,7.5,0\n",
        "date,count\n2024-01,1\n2024-W07,2\n",
        "Hours\n1 2 0.5 1\n2 1 3 1\n",
        "Column1: Failure Number\nColumn2: Time-To-Failure\n1\t3\n2\t4\n",
        '[{"number":1,"createdAt":"2024-01-01T00:00:00Z","labels":[{"name":"bug"}],"milestone":null}]',
        '{"issues":[{"key":"A-1","fields":{"created":"2024-01-01","status":{"name":"x"},"labels":["a"]}}]}',
        "<bugzilla><bug><bug_id>1</bug_id><creation_ts>2024-01-01 10:00</creation_ts></bug></bugzilla>",
        "<table><tr><th>Key<th colspan=1>Created<tr><td>A-1<td>13.01.2024 10.30</table>",
        "Szám;Tárgy;Mikor\n1;a b c;2024-01-02\n2;d e f;2024-02-13\nTotal;2;",
    ],
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, sample):
    rng = random.Random(sample)
    outcomes = set()
    for attempt in range(150):
        text = sample
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(["", *'",;\t\n -.:09²[{', "99999"]) + text[at + rng.randrange(4) :]
        form = rng.choice([None, None, None, "times", "intervals", "counts", "cumulative"])
        path = save(tmp_path, text, f"{attempt}-data.csv")  # writing over a file waits for the disk
        try:
            outcomes.add(bool(read(path, form=form, skip_bad_rows=rng.random() < 0.5)))
        except InputError as error:
            assert "data.csv" in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}


def test_reading_files_does_not_load_the_http_libraries():
    check = "import sys, connectors.exports; sys.exit('urllib3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
