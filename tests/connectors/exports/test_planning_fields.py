import json

import pytest

from tests.connectors.exports.reading import read, save


def planned(tmp_path, text, **options):
    bugs = read(save(tmp_path, text), **options).bugs
    return [(bug.versions, bug.found_in, bug.fix_versions, bug.assigned) for bug in bugs]


@pytest.mark.parametrize(
    ("fix", "assignee", "nobody"),
    [
        ("fix_version", "assignee", ""),
        ("Fix Version/s", "Assignee", "Unassigned"),
        ("Target Milestone", "assigned_to", "nobody@example.org"),
        ("Custom field (Target Version/s)", "Owner", "--"),
        ("Lösungsversion(en)", "Bearbeiter", "Nicht zugewiesen"),
        ("Version(s) corrigée(s)", "Responsable", "Non attribuée"),
        ("対象バージョン", "担当者", "未割り当て"),
        ("Исправить в версиях", "Исполнитель", "Не назначен"),
    ],
)
def test_the_fix_version_and_the_assignee_are_read_under_many_headers(tmp_path, fix, assignee, nobody):
    text = f"id,created,{fix},{assignee}\n1,2025-03-04,2.0;2.1,robin\n2,2025-03-05,,{nobody}"
    assert planned(tmp_path, text) == [((), (), ("2.0", "2.1"), True), ((), (), (), False)]


@pytest.mark.parametrize(
    ("header", "row", "columns", "versions", "found_in", "fix"),
    [
        ("Fix Version/s,Fix Version/s", "2,3", {}, "", "", "23"),
        ("Version,Milestone", "1,2", {}, "1", "", "2"),
        ("Milestone,Labels", "2,v1", {}, ["2"], ["v1"], "2"),
        ("Milestone,Labels", ",v1", {}, ["v1"], "", ""),
        ("Milestone,Fix Version", "2,3", {}, "2", "", "3"),
        ("Version,Ship", "1,2", {"fix_version": "Ship"}, "1", "", "2"),
        ("Версия,Ship", "1,2", {"fix_version": "Версия"}, "1", "", "1"),
        ("Fix Version/s,Ship", "1,2", {"version": "Fix Version/s"}, "1", "", "1"),
    ],
)
def test_a_milestone_is_the_fix_version_and_still_a_version(
    tmp_path, header, row, columns, versions, found_in, fix
):
    found = planned(tmp_path, f"id,created,{header}\n1,2025-03-04,{row}", columns=columns)
    assert found == [(tuple(versions), tuple(found_in), tuple(fix), None)]


@pytest.mark.parametrize(
    "text",
    [
        "<rss><channel><item><key>A-1</key><created>2025-03-04</created><fixVersion>2.0</fixVersion>"
        "<assignee>Robin</assignee></item></channel></rss>",
        "<bugzilla><bug><bug_id>1</bug_id><creation_ts>2025-03-04</creation_ts>"
        "<target_milestone>2.0</target_milestone><assigned_to>robin</assigned_to></bug></bugzilla>",
        '<issues><issue><id>1</id><created_on>2025-03-04</created_on><fixed_version name="2.0"/>'
        '<assigned_to name="Robin"/></issue></issues>',
        "<mantis><issue><id>1</id><date_submitted>1741080000</date_submitted>"
        "<target_version>2.0</target_version><handler>robin</handler></issue></mantis>",
        '<table><tr><th>Key<th>Created<th data-id="fixVersions">x<th data-id="assignee">y'
        "<tr><td>A-1<td>2025-03-04<td>2.0<td>Robin</table>",
        json.dumps(
            [{"id": 1, "created": "2025-03-04", "fixVersions": ["2.0"], "assignee": {"name": "Robin"}}]
        ),
        '[{"number":1,"createdAt":"2025-03-04T09:00:00Z","milestone":{"title":"2.0"},'
        '"assignees":[{"login":"robin"}]}]',
    ],
)
def test_every_format_gives_them_and_no_name_is_kept(tmp_path, text):
    (bug,) = read(save(tmp_path, text)).bugs
    assert (bug.fix_versions, bug.assigned) == (("2.0",), True)
    assert "robin" not in repr(bug).lower()
