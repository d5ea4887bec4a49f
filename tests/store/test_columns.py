import json
from dataclasses import replace

import numpy as np
import pytest

from monitor.store import columns
from monitor.store.bugs import captions_json, save_bugs
from tests.support import bug, closed, pipeline_for, week


@pytest.mark.parametrize("others", [7, 40])  # as the larger part of the table, and as a small one
@pytest.mark.parametrize("mark", ["\x1f", "|"])
def test_every_bug_is_loaded_whole_whatever_its_words(tmp_path, database_url, monkeypatch, mark, others):
    monkeypatch.setattr(columns, "_RUN", 3)
    words = ["", "", f"a{mark}b", mark, "崩溃", "", "a,b"]
    bugs = [bug(week(n), id=f"{word}{n}", status=word, labels=(word,)) for n, word in enumerate(words)]
    bugs[2] = replace(closed(bugs[2]), status=words[2])
    sources = {"web": {"type": "file", "path": "none.csv"}}
    with (
        pipeline_for(tmp_path, sources=sources, database=database_url) as pipeline,
        pipeline.store.transaction() as connection,
    ):
        save_bugs(connection, "web", bugs[:4], 1)
        save_bugs(connection, "other", [bug() for _ in range(others)], 1)
        save_bugs(connection, "web", bugs[4:], 1)
        stored = columns.load_columns(connection, "web")
        assert not len(columns.load_columns(connection, "none").ids)
        captions = json.loads(captions_json(connection, "web", [None, bugs[4].id, "gone"]))
        assert captions_json(connection, "web", ["gone"]) == "[]"
    order = np.argsort(stored.created)
    status, labels = (
        [coded.values[code] for code in coded.codes[order]]
        for coded in map(stored.fields.get, ("status", "labels"))
    )
    assert stored.ids[order].tolist() == [one.id for one in bugs]
    assert ["".join(one) for one in status] == words
    assert labels == [(word,) for word in words]
    assert (
        stored.is_open[order].tolist()
        == np.isnan(stored.resolved[order]).tolist()
        == [n != 2 for n in range(7)]
    )
    assert stored.resolved[order][2] == bugs[2].resolved.timestamp()
    assert captions == [[1, bugs[4].key, bugs[4].title, "", "major"]]
