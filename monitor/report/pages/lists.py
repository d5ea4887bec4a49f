"""The bugs that a page lists when a period is clicked.

A source's bugs are cut into chunks, oldest first, which all its series share. A page holds only a bit for
each bug, and loads the chunks that a period needs. Chunks are scripts, since a page that was opened from
disk may load nothing else.
"""

import base64
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.findings import Finding
from monitor.findings.source_bugs import SeriesMask, SourceBugs, counted_by_any
from monitor.series.table import Column

CHUNK = 2000
MOST_EMBEDDED = 150_000  # bugs, which make a page of about 25 MB
_SHOWN_FIELDS = ("component", "version")

Chunks = dict[int, str]  # by number: the JSON of one inside a page, or the path of one beside it


def script_json(value: object) -> str:
    return _safe_in_script(json.dumps(value, separators=(",", ":"), allow_nan=False))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]


def write_chunks(findings: Sequence[Finding], write: Callable[[str, str], None]) -> Chunks:
    """Write one source's bugs. Those that no series counts are left out, since a filter may hide them."""
    many, paths = [finding.members for finding in findings if finding.members], {}
    for number, chunk in _chunks(many[0].source_bugs, counted_by_any(many)) if many else ():
        # Named for its content, so that a page left open can never list another's bugs.
        paths[number] = f"bugs/{digest(chunk)}.js"
        write(paths[number], f"relmonChunk({chunk})\n")
    return paths


def can_be_embedded(finding: Finding) -> bool:
    return (finding.total or 0) <= MOST_EMBEDDED


def embedded_chunks(members: SeriesMask) -> Chunks:
    return dict(_chunks(members.source_bugs, members.by_place()))


def list_data(finding: Finding, members: SeriesMask, paths: Chunks) -> dict[str, object]:
    return {
        "bits": base64.b64encode(np.packbits(members.by_place()).tobytes()).decode(),
        "firsts": members.first_places(),
        "perChunk": CHUNK,
        "paths": paths,
        "hasStates": finding.backlog is not None,
    }


def _chunks(source_bugs: SourceBugs, wanted: NDArray[np.bool_]) -> Iterator[tuple[int, str]]:
    for number, first in enumerate(range(0, len(wanted), CHUNK)):
        if (own := wanted[first : first + CHUNK]).any():
            chunk = source_bugs.sheet(first, own)
            facts: dict[str, object] = {
                "first": first,
                "ranks": _digits(chunk.ranks),
                "open": _digits(chunk.is_open),
            }
            facts["fields"] = [_coded(source_bugs.table.columns[name], first, own) for name in _SHOWN_FIELDS]
            yield number, _safe_in_script(f'{script_json(facts)[:-1]},"captions":{chunk.captions}}}')


def _coded(column: Column, first: int, wanted: NDArray[np.bool_]) -> tuple[list[str], list[int]]:
    """Give the field's distinct values among the wanted bugs, and each bug's index into them."""
    used, codes = np.unique(column.codes[first : first + len(wanted)][wanted], return_inverse=True)
    names = [", ".join(column.values[code].groups) for code in used]
    # Sorted, so that a new value elsewhere in the source leaves this chunk as it was.
    distinct, places = np.unique(np.array(names, dtype=object), return_inverse=True)
    each = np.zeros(len(wanted), int)
    each[wanted] = places[codes]
    return distinct.tolist(), each.tolist()


def _digits(values: NDArray[np.int_] | NDArray[np.bool_]) -> str:
    return (values.astype(np.uint8) + np.uint8(ord("0"))).tobytes().decode()


def _safe_in_script(text: str) -> str:
    """JSON that cannot end the script element that holds it."""
    return text.replace("<", "\\u003c")
