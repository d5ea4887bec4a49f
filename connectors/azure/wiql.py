"""As much of the query language as it takes to add a user's condition safely, and to take one apart."""

import re
from collections.abc import Iterator, Sequence

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|\[[^\]]*\]|[<>!=]+|[^\s()\[\],'"<>!=]+|\S""")
_OPERATOR_WORDS = {"NOT", "IN", "GROUP", "UNDER", "CONTAINS", "WORDS", "EVER", "WAS"}


def quoted(word: str) -> str:
    return "'" + word.replace("'", "''") + "'"


def any_of(field: str, words: Sequence[str]) -> str:
    return f"[{field}] IN ({', '.join(map(quoted, words))})"


def scope_clauses(query: str | None) -> list[str]:
    """The project in a request's path only gives @project its value, so a clause must name it."""
    return ["[System.TeamProject] = @project", *([f"({query})"] if query else [])]


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)


def _outermost(text: str) -> Iterator[re.Match[str]]:
    """The tokens outside brackets. Raises ValueError if the text could break out of a pair put around it."""
    depth = 0
    for token in _TOKEN.finditer(text):
        if token[0] in ("'", '"', "[", "]"):
            raise ValueError(f"has a {token[0]} without its partner")
        depth += (token[0] == "(") - (token[0] == ")")
        if depth < 0:
            break
        if not depth and token[0] != ")":
            yield token
    if depth:
        raise ValueError("has a bracket without its partner")


def condition(query: str) -> str:
    """The condition of a whole query, or a bare one, without any ORDER BY."""
    outer = list(_outermost(query))
    words = [token[0].upper() for token in outer]
    if "WORKITEMLINKS" in words or "MODE" in words:
        raise ValueError("asks for links between work items, where relmon needs a flat list")
    if "ASOF" in words:
        raise ValueError("has ASOF, which would hide every later work item")
    end = outer[words.index("ORDER")].start() if "ORDER" in words else len(query)
    if "WHERE" in words:
        return query[outer[words.index("WHERE")].end() : end].strip()
    return "" if words[:1] == ["SELECT"] else query[:end].strip()


def has_alternatives(text: str) -> bool:
    return any(token[0].upper() == "OR" for token in _outermost(text))


def conjuncts(text: str) -> list[str]:
    """The parts that must all hold."""
    text = text.strip()
    outer = list(_outermost(text))
    if not outer and text.startswith("("):
        return conjuncts(text[1:-1])
    joints = [token for token in outer if token[0].upper() == "AND"]
    if not joints or has_alternatives(text):
        return [text] if text else []
    starts, ends = [0, *(joint.end() for joint in joints)], [*(joint.start() for joint in joints), len(text)]
    return [part for start, end in zip(starts, ends, strict=True) for part in conjuncts(text[start:end])]


def comparison(clause: str) -> tuple[str, str, list[str]] | None:
    """The field in lower case, the operator in upper case and the values, if they are all quoted text."""
    field, *rest = tokens(clause)
    operator = []
    while rest and (rest[0].upper() in _OPERATOR_WORDS or rest[0][0] in "<>!="):
        operator.append(rest.pop(0).upper())
    values = [token for token in rest if token not in ("(", ",", ")")]
    if not operator or not values or any(value[0] not in "'\"" for value in values):
        return None
    words = [value[1:-1].replace(value[0] * 2, value[0]) for value in values]
    return field.strip("[]").casefold(), " ".join(operator), words
