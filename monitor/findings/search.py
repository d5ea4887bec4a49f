"""The words with which a tracker's own search finds the bugs that a series counted."""

from dataclasses import replace

import numpy as np

from connectors.vocabulary import DISMISSED
from monitor.series.counting import Counted
from monitor.series.filters import Filters, accepts
from monitor.series.table import Rows, Value


def own_words(counted: Counted, rows: Rows, filters: Filters) -> dict[str, list[str]]:
    """A search by them misses none of the rows that count. So a field that one has no word in is left out."""
    columns, rows = counted.table.columns, np.intersect1d(rows, counted.rows)
    search = {}
    for step in counted.selection.steps:
        wanted, column = accepts(step.patterns), columns[step.field]
        values = [value for value, _ in column.count(rows)]
        if step.field == "resolution":  # the open ones may have been resolved by the time the link is used
            values = [value for value, _ in column.count(counted.rows)]
        words = [[word for word in v.words if wanted(replace(v, words=(word,)))] for v in values]
        if step.field == "resolution":  # one that a status or a label dismissed may have any resolution
            words = [own or [""] * (v.meaning not in DISMISSED) for v, own in zip(values, words, strict=True)]
        if words and all(words):
            search[step.field] = sorted({word for own in words for word in own})
    # Where requests are told from bugs by their severity, only the severities can leave them out.
    types = columns["type"]
    has_requests = any(
        types.values[code] == Value((), "enhancement") for code in np.flatnonzero(types.totals)
    )
    severities = [value.words for value, _ in columns["severity"].count(rows)]
    if has_requests and "type" not in filters and severities and all(severities):
        search.setdefault("severity", sorted({word for own in severities for word in own}))
    return search
