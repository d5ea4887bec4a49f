"""Where a rise is, in plain words."""

from collections.abc import Sequence

from connectors.bug import FIELDS
from monitor.findings import Explanation
from monitor.wording import one_line


def where_it_is(explanation: Explanation) -> str:
    sentences = (_reporter(explanation), _places(explanation), _even(explanation), _release(explanation))
    return " ".join(filter(None, sentences))


def _reporter(explanation: Explanation) -> str:
    if explanation.reporter_share is None:
        return ""
    amount = _amount(explanation.reporter_share)
    return f"One reporter filed {amount} of the rise, which points to a bug hunt or a bot."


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
    why = " over them" if explanation.is_usual_release else ", which points to more users or more testing"
    return f"{none}: the rise seems spread evenly{why}."


def _release(explanation: Explanation) -> str:
    if not explanation.is_usual_release:
        return ""
    return (
        "Most of the rise came with one release, but an earlier one drew about as many or more at that age."
    )


def _amount(share: float) -> str:
    return "nearly all" if share > 0.925 else f"{round(share * 20) * 5}%"


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if words[1:] else words[0]
