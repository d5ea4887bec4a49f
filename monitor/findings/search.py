"""The words with which a tracker's own search finds the bugs that a series counted."""

from dataclasses import replace

from monitor.series.counting import Counted
from monitor.series.filters import OUTCOME_FIELDS, Filters, accepts
from monitor.series.table import Rows


def own_words(counted: Counted, rows: Rows, filters: Filters) -> dict[str, list[str]]:
    search = {}
    for step in counted.selection.steps:
        if step.field in OUTCOME_FIELDS and step.field not in filters:
            continue
        wanted = accepts(step.patterns)
        values = [value for value, _ in counted.table.columns[step.field].count(rows)]
        words = {word for value in values for word in value.words if wanted(replace(value, words=(word,)))}
        if words:
            search[step.field] = sorted(words)
    return search
