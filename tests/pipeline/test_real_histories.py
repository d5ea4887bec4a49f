"""End to end on public tracker histories."""

import csv
import json
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from connectors.exports import FileSettings, read_files
from tests.connectors.standins.flavours import FLAVOURS
from tests.support import write_config


@pytest.mark.parametrize("flavour", ["bugzilla-mozilla", "jira-cloud", "github"])
def test_hive_gives_the_same_weekly_counts_through_each_connector(
    shared_data, relmon, tmp_path, mailbox, flavour
):
    path = shared_data / "trackers" / "jira-hive.csv"
    expected = Counter()
    for row in csv.DictReader(path.read_text().splitlines()):
        if row["resolution"] not in ("Duplicate", "Invalid", "Not A Problem", "Not A Bug"):
            created = datetime.fromisoformat(row["created"]).astimezone(UTC).date()
            expected[str(created - timedelta(days=created.weekday()))] += 1

    with FLAVOURS[flavour](read_files(FileSettings(path=[path])).bugs) as tracker:
        sources = {"tracker": tracker.config, "file": {"type": "file", "path": str(path)}}
        write_config(tmp_path, sources=sources, email=mailbox.config)
        result = relmon("refresh", "--send", "--json")
    from_tracker, from_file = json.loads(result.stdout)["series"]
    assert result.exit_code == 0
    assert from_tracker["counts"] == [expected[start] for start in from_tracker["period_starts"]]
    assert from_file["counts"] == from_tracker["counts"][:540]
    assert len(mailbox.accepted) == 1


def test_every_history_gets_a_sensible_assessment(shared_data, relmon):
    paths = sorted((shared_data / "trackers").glob("*.csv"))
    assert paths
    for path in paths:
        (series,) = json.loads(relmon("analyze", path, "--json").stdout)["series"]
        rows, forecast = len(path.read_text().splitlines()) - 1, series["forecast"]
        assert 0.4 * rows < sum(series["counts"]) <= rows, path.name
        assert 0 <= forecast["lower"] <= forecast["median"] <= 13 * max(1, *series["counts"][-52:]), path.name
        assert len(series["stages"]) < len(series["counts"]) / 20, path.name
