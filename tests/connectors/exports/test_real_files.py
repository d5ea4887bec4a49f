"""Every real file against the answers that its SOURCES.md gives."""

import csv
import re
from collections import Counter

import openpyxl
import pytest

from connectors.errors import InputError
from connectors.vocabulary import resolution_of, severity_of, type_of
from tests.connectors.exports.reading import read


def answers(folder):
    """Each file's row in the tables of SOURCES.md, by column name."""
    found = {}
    for line in (folder / "SOURCES.md").read_text("utf-8").splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if cells[0] == "file":
            header = cells
        elif line.startswith("|") and "." in cells[0]:
            found[cells[0]] = dict(zip(header, cells, strict=True))
    assert found.keys() == {path.name for path in folder.iterdir()} - {"SOURCES.md"}
    return found


def test_every_tracker_history_gives_its_rows_dates_and_states(shared_data):
    for name, answer in answers(shared_data / "trackers").items():
        path = shared_data / "trackers" / name
        history = read(path)
        bugs = list(history.bugs)
        assert (len(bugs), history.notes) == (int(answer["rows"]), ()), name
        assert f"from {answer['first']} to {answer['last']}" in history.description, name
        with path.open(encoding="utf-8") as file:
            closed = {
                row["id"]
                for row in csv.DictReader(file)
                if row["status"].lower() in ("closed", "resolved", "verified")
            }
        assert {bug.id for bug in bugs if not bug.is_open} == closed, name
        assert all(severity_of(w) or type_of(w) for w in {bug.severity for bug in bugs} - {""}), name
        assert all(map(type_of, {bug.type for bug in bugs} - {""})), name
        unplaced = {word for word in {bug.resolution for bug in bugs} if not resolution_of(word)}
        assert unplaced <= {"", "MOVED", "Pending Closed", "Information Provided", "Workaround"}, name


def test_every_classic_data_set_gives_its_failures_and_total_time(shared_data):
    for name, answer in answers(shared_data / "classic").items():
        data = read(shared_data / "classic" / name)
        if "periods" in answer:
            found = (sum(data.counts), sum(data.lengths), len(data.counts))
        else:
            found = (len(data.intervals), sum(data.intervals), data.intervals.count(0))
        last = answer.get("periods") or answer["zero intervals"]
        assert found == pytest.approx((int(answer["failures"]), float(answer["total time"]), int(last))), name
        assert data.notes == ()


def test_every_tracker_export_gives_its_answer_or_says_what_it_lacks(shared_data):
    exports = {name: row for name, row in answers(shared_data / "exports").items() if "rows" in row}
    assert len(exports) == 9
    for name, answer in exports.items():
        path = shared_data / "exports" / name
        if answer["earliest created"] == "none in the file":
            with pytest.raises(InputError, match='add the column "Opened"'):
                read(path)
            continue
        history = read(path)
        assert len(history.bugs) == int(answer["rows"].split()[0]), name
        assert name.split("-")[0] in history.description.lower().removeprefix(name)
        for bug, column in ((history.bugs[0], "earliest created"), (history.bugs[-1], "latest created")):
            assert f"{bug.created:%Y-%m-%d %H:%M}" == answer[column].replace("T", " ")[:16], name
        if types := re.search(r"Types: ([^.]+)\.", answer["notes"]):
            expected = {kind: int(count) for kind, count in re.findall(r"(\w[^,]*) (\d+)", types[1])}
            assert Counter(bug.type for bug in history.bugs) == expected, name


def test_real_exports_keep_their_other_fields(shared_data):
    hive = read(shared_data / "exports/jira-server-hive-all-fields.csv").bugs[0]
    assert (hive.id, hive.key, hive.severity, hive.is_open) == ("12644338", "HIVE-4413", "Major", False)
    assert hive.versions == ("0.10.0", "0.14.0", "1.2.0", "1.2.1", "2.0.0")
    httpd = read(shared_data / "exports/bugzilla-apache-httpd-opened.csv").bugs
    assert sum(bug.is_open for bug in httpd) == 6
    assert sum(bug.severity == "enhancement" for bug in httpd) == 64
    assert sum(bug.is_open for bug in read(shared_data / "exports/jira-onos-semicolon.csv").bugs) == 46
    whisky = read(shared_data / "exports/gh-whisky.json").bugs
    assert sum("wine-bug" in bug.labels and bug.type == "bug" for bug in whisky) == 14


@pytest.mark.parametrize(
    ("name", "sheet", "rows", "failures", "time", "unit"),
    [
        ("sfrat-model_data.xlsx", "SYS1", 136, 136, 88682, ""),
        ("sfrat-model_data.xlsx", "J1", 62, 133, 62, ""),
        ("csfrat-covariate_data.xlsx", "DS1", 17, 54, 17, ""),
        ("csfrat-covariate_data.xlsx", "DS2", 14, 38, 14, ""),
        ("csfrat-ds1.csv", None, 17, 54, 17, ""),
        ("casre-counts.dat", None, 31, 92, 54.3, "hours"),
        ("handbook-SYS1.DAT", None, 136, 136, 88682, "seconds"),
    ],
)
def test_the_inputs_of_other_tools_give_their_answers(shared_data, name, sheet, rows, failures, time, unit):
    data = read(shared_data / "exports" / name, sheet=sheet)
    times = data.lengths or data.intervals
    assert (len(times), sum(data.counts or [1] * rows), data.unit) == (rows, failures, unit)
    assert sum(times) == pytest.approx(time, abs=0.05)


def test_every_data_sheet_of_sfrat_is_offered_and_read(shared_data):
    path = shared_data / "exports/sfrat-model_data.xlsx"
    with pytest.raises(InputError, match=r"33 sheets of data.*--sheet NAME.*'SYS1'.*'DATA14'\.$"):
        read(path)
    for sheet in openpyxl.load_workbook(path, data_only=True).worksheets[:33]:
        header, *_, last = sheet.values
        final = dict(zip(header, last, strict=True))
        data = read(path, sheet=sheet.title)
        failures = sum(data.counts) if data.counts else len(data.intervals)
        assert failures == final.get("CFC", final.get("FN")), sheet.title
        time = final.get("FT (ms)") or final.get("FT") or final["T"]
        assert sum(data.lengths or data.intervals) == pytest.approx(time), sheet.title
        assert bool(data.notes) == (sheet.title == "DATA13")  # its times go backwards in two places
