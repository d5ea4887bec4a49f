"""Bugzilla's quick search, as far as a filter can say the same."""

import re

from connectors.urls import UNRESOLVED, Draft

_WORD = re.compile(r'(?:"[^"]*"|\S)+')
_CONDITION = re.compile(r'(-?)([A-Za-z_]+)(:|!?=)((?:"[^"]*"|[^|"\s])+)')
_VALUE = re.compile(r'"([^"]*)"|([^,]+)')
# Each may be cut short, down to the length at which it can be told from Bugzilla's other fields.
_FIELDS = {
    "product": ("product", 3),
    "component": ("component", 4),
    "version": ("version", 3),
    "severity": ("severity", 3),
    "status": ("status", 4),
    "resolution": ("resolution", 3),
    "type": ("type", 4),
    "keywords": ("label", 3),
    "kw": ("label", 2),
}
_STATES = {
    "status": "UNCONFIRMED CONFIRMED NEW ASSIGNED IN_PROGRESS REOPENED RESOLVED VERIFIED CLOSED",
    "resolution": "FIXED INVALID WONTFIX DUPLICATE WORKSFORME INCOMPLETE MOVED",
}


def read(search: str, draft: Draft) -> list[str]:
    """Narrows the draft, and returns the products that the search names."""
    terms = _terms(search)
    state = terms.pop(0) if terms and re.fullmatch(r"(ALL|OPEN)\+?", terms[0]) else ""
    only_open = not state.startswith("ALL")
    if not state and terms and re.fullmatch(r"\+?[A-Z_,]+\+?", terms[0]) and (named := _states(terms[0])):
        only_open, state = False, terms.pop(0)
        (kind, words), *others = named.items()
        # A filter cannot join a status to a resolution as Bugzilla does, nor add to the open bugs with +.
        if others or "+" in state or not draft.narrow(kind, words):
            draft.drop(state)
    products = []
    for term in terms:
        found = _CONDITION.fullmatch(term)
        field = _field(found[2]) if found else None
        if not found or not field:
            draft.drop(term)
            continue
        words = [quoted or bare for quoted, bare in _VALUE.findall(found[4])]
        exclude, within = bool(found[1]) != (found[3] == "!="), found[3] == ":"
        if field in ("status", "resolution") and not state:
            only_open = False
        if (field, words) == ("resolution", ["---"]):
            words, within = [UNRESOLVED], False
        if field == "product" and not exclude:
            products += words
            if within:
                draft.drop(f"any other product whose name holds {' or '.join(words)}")
            continue
        is_alternative = exclude and len(words) > 1  # -a,b means not a, or not b
        if (
            field == "product"
            or is_alternative
            or not draft.narrow(field, words, exclude=exclude, within=within)
        ):
            draft.drop(term)
    if only_open and ("resolution" in draft.filter or not draft.narrow("resolution", [UNRESOLVED])):
        draft.drop("OPEN")
    return products


def _states(first_word: str) -> dict[str, list[str]]:
    """A first word in capitals, such as FIX or UNCO,NEW, gives the beginnings of statuses or resolutions."""
    starts = tuple(filter(None, first_word.strip("+").split(",")))
    named = {field: [w for w in words.split() if w.startswith(starts)] for field, words in _STATES.items()}
    return {field: words for field, words in named.items() if words}


def _terms(search: str) -> list[str]:
    """What must all hold. NOT binds to the next word, and OR to the words on both sides."""
    terms: list[str] = []
    for word in _WORD.findall(search):
        if terms and terms[-1] == "NOT":
            terms[-1] = f"-{word}"
        elif terms and (word == "OR" or terms[-1].endswith((" OR", " NOT"))):
            terms[-1] += f" {word}"
        elif word != "AND":
            terms.append(word)
    return terms


def _field(name: str) -> str | None:
    name = name.lower()
    return next(
        (field for full, (field, least) in _FIELDS.items() if full.startswith(name) and len(name) >= least),
        None,
    )
