"""The bugs that a page lists when a period is clicked.

A source's bugs are cut into sheets, oldest first, which all its series share. A page holds only a bit for
each bug, and loads the sheets that a period needs. Sheets are scripts, since a page that was opened from
disk may load nothing else.
"""

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.findings import Finding
from monitor.findings.source_bugs import SeriesMask, SourceBugs, counted_by_any

SHEET = 2000
MOST_EMBEDDED = 150_000  # bugs, which make a page of about 25 MB

Sheets = dict[int, str]  # by number: the JSON of one inside a page, or the path of one beside it


def script_json(value: object) -> str:
    return _safe_in_script(json.dumps(value, separators=(",", ":"), allow_nan=False))


def write_sheets(findings: Sequence[Finding], write: Callable[[str, str], None]) -> dict[str, Sheets]:
    """For each source. A bug that no series counts is left out, since a filter may be there to hide it."""
    by_source = defaultdict(list)
    for finding in findings:
        if finding.members:
            by_source[finding.source.name].append(finding.members)
    paths: dict[str, Sheets] = defaultdict(dict)
    for source, many in by_source.items():
        for number, sheet in _sheets(many[0].source_bugs, counted_by_any(many)):
            # Named for its content, so that a page left open can never list another's bugs.
            path = f"bugs/{hashlib.sha256(sheet.encode()).hexdigest()[:20]}.js"
            write(path, f"relmonSheet({sheet})\n")
            paths[source][number] = path
    return paths


def can_be_embedded(finding: Finding) -> bool:
    return (finding.total or 0) <= MOST_EMBEDDED


def embedded_sheets(members: SeriesMask) -> Sheets:
    return dict(_sheets(members.source_bugs, members.by_place()))


def list_data(finding: Finding, members: SeriesMask, paths: Sheets) -> dict[str, object]:
    return {
        "bits": base64.b64encode(np.packbits(members.by_place()).tobytes()).decode(),
        "firsts": members.first_places(),
        "perSheet": SHEET,
        "paths": paths,
        "hasStates": finding.backlog is not None,
    }


def _sheets(source_bugs: SourceBugs, wanted: NDArray[np.bool_]) -> Iterator[tuple[int, str]]:
    for number, first in enumerate(range(0, len(wanted), SHEET)):
        if wanted[first : first + SHEET].any():
            sheet = source_bugs.sheet(first, wanted[first : first + SHEET])
            facts = f'"first":{first},"ranks":"{_digits(sheet.ranks)}","open":"{_digits(sheet.is_open)}"'
            yield number, _safe_in_script(f'{{{facts},"captions":{sheet.captions}}}')


def _digits(values: NDArray[np.int_] | NDArray[np.bool_]) -> str:
    return (values.astype(np.uint8) + np.uint8(ord("0"))).tobytes().decode()


def _safe_in_script(text: str) -> str:
    """JSON that cannot end the script element that holds it."""
    return text.replace("<", "\\u003c")
