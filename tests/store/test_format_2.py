"""What release 1.1.0 stored for the first time still opens. tests/test_promises.py checks the rest."""

import json
import shutil
from datetime import date
from pathlib import Path

from monitor.store.alerts import load_notified_waves
from monitor.store.columns import load_columns
from monitor.store.database import open_store, sqlite_url
from monitor.store.mutes import load_mutes
from monitor.store.releases import load_releases
from monitor.store.reporters import with_reporters

RELEASE = Path(__file__).parents[1] / "released" / "1.1.0"


def test_releases_mutes_told_waves_and_reporters_open_whole(tmp_path):
    expected = json.loads((RELEASE / "contents.json").read_text())
    shutil.copy(RELEASE / "relmon.db", tmp_path)
    with open_store(sqlite_url(tmp_path / "relmon.db")) as store, store.transaction() as connection:
        releases, mutes = load_releases(connection, "web"), load_mutes(connection, date(2025, 7, 7))
        told = load_notified_waves(connection)["serious"]
        stored = with_reporters(connection, "web", load_columns(connection, "web"), {"robot"})
    assert [[one.name, str(one.date)] for one in releases] == expected["releases"]
    assert [[one.series, str(one.until), one.note] for one in mutes.values()] == expected["mutes"]
    assert sorted(told.ids) == expected["told_wave"]
    assert stored.fields["reporter"].codes.sum() == 5
