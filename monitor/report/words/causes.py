"""Where a rise is, in plain words."""

from collections.abc import Sequence

from connectors.bug import FIELDS
from monitor.findings import Explanation
from monitor.wording import one_line


def where_it_is(explanation: Explanation) -> str:
    sentences = (_reporter(explanation), _places(explanation), _release(explanation) or _even(explanation))
    return " ".join(filter(None, sentences))


def _reporter(explanation: Explanation) -> str:
    if explanation.reporter_share is None:
        return ""
    amount = _amount(explanation.reporter_share)
    return f"One reporter filed {amount} of the rise."


def _places(explanation: Explanation) -> str:
    clauses = [(s.share, FIELDS[s.field].cause.format(one_line(s.value, 60))) for s in explanation.shares]
    if explanation.topics:
        topics = [f"“{one_line(topic, 60)}”" for topic in explanation.topics]
        clauses.append((explanation.topic_share, f"about {_listed(topics)}"))
    said = "; ".join(
        f"{_amount(share)} is {place}" if number else f"{_amount(share).capitalize()} of the rise is {place}"
        for number, (share, place) in enumerate(clauses)
    )
    return said and f"{said}."


def _even(explanation: Explanation) -> str:
    """It only seems so, since a small rise can be uneven without that standing out from chance."""
    fields = {share.field for share in explanation.shares}
    # A severity says what the bugs are like, and not where they are.
    if fields - {"severity"} or explanation.topics or explanation.reporter_share is not None:
        return ""
    if not explanation.examined:
        lack = "too few earlier bugs" if explanation.is_early else "no components, titles or reporters"
        return f"There are {lack} to tell where the rise is, or whether it is spread evenly."
    none = f"No {_listed(explanation.examined)} stands out"
    if explanation.lopsided:
        field, share = explanation.lopsided
        return (
            f"{none} clearly, but the rise may not be spread evenly: "
            f"a single {field} has {_amount(share)} of it."
        )
    return f"{none}: the rise seems spread evenly."


def _release(explanation: Explanation) -> str:
    """Every new release takes over the reports, so its share alone does not make it a bad one."""
    if not (release := explanation.release):
        return ""
    text = f"{_amount(release.share).capitalize()} of the rise is on version {one_line(release.value, 60)}"
    if explanation.is_usual_release:
        return f"{text}, whose count is not unusually high for a release of its age."
    return f"{text}."


def _amount(share: float) -> str:
    return "nearly all" if share > 0.925 else f"{round(share * 20) * 5}%"


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if words[1:] else words[0]
