"""Where a rise is, in plain words."""

from collections.abc import Sequence

from monitor.findings import Explanation
from monitor.wording import one_line

_PLACES = {
    "project": "in {}",
    "component": "in {}",
    "version": "on version {}, which draws more than earlier releases did at its age",
    "severity": "of {} severity",
    "label": "labelled {}",
}


def where_it_is(explanation: Explanation) -> str:
    clauses = [(s.share, _PLACES[s.field].format(one_line(s.value, 60))) for s in explanation.shares]
    if explanation.topics:
        topics = [f"“{one_line(topic, 60)}”" for topic in explanation.topics]
        clauses.append((explanation.topic_share, f"about {_listed(topics)}"))
    said = "; ".join(
        f"{_amount(share)} is {place}" if number else f"{_amount(share).capitalize()} of the rise is {place}"
        for number, (share, place) in enumerate(clauses)
    )
    if explanation.reporter_share is not None:
        filed = (
            f"One reporter filed {_amount(explanation.reporter_share)} of the rise, "
            "which points to a bug hunt or a bot."
        )
        return f"{filed} {said}." if said else filed
    if said:
        return f"{said}."
    if not explanation.examined:
        return "The reports hold nothing that could tell where the rise is."
    return (
        f"No {_listed(explanation.examined)} stands out: the rise is spread evenly, "
        "which points to more users or more testing."
    )


def _amount(share: float) -> str:
    return "nearly all" if share > 0.925 else f"{round(share * 20) * 5}%"


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if words[1:] else words[0]
