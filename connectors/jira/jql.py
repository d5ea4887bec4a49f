"""Writes and takes apart Jira's query language."""

import re

_TOKEN = re.compile(
    r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|!=|!~|[<>]=|&&|\|\||[^\s"'(),=!~<>&|]+|\S)""", re.S
)
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def quoted(word: str) -> str:
    return '"' + "".join(_ESCAPES.get(character, character) for character in word) + '"'


def _unquoted(token: str) -> str:
    if token[0] not in "\"'":
        return token
    return re.sub(r"\\(.)", lambda m: {"n": "\n", "r": "\r", "t": "\t"}.get(m[1], m[1]), token[1:-1])


def tokens(jql: str) -> list[str]:
    return _TOKEN.findall(jql)


def condition(jql: str) -> str:
    """The query without its ORDER BY. Raises ValueError unless it is safe to put in brackets."""
    found = list(_TOKEN.finditer(jql))
    end = len(jql)
    depth = 0
    for index, token in enumerate(found):
        if [t[0].lower() for t in found[index : index + 2]] == ["order", "by"]:
            end = token.start()
            break
        depth += (token[0] == "(") - (token[0] == ")")
        if depth < 0 or token[0] in ("'", '"'):
            depth = -1
            break
    if depth:
        raise ValueError("has a bracket or a quotation mark without its partner")
    return jql[:end].strip()


def has_alternatives(jql: str) -> bool:
    return any(token[0].lower() in ("or", "||", "|") for token in _outside_brackets(jql))


def conjuncts(jql: str) -> list[str]:
    """The parts of a balanced condition that must all hold, each without brackets around it."""
    found = []
    pending = [jql]
    while pending:
        part = pending.pop().strip()
        outside = _outside_brackets(part)
        joints = [token for token in outside if token[0].lower() in ("and", "&&", "&")]
        if joints and not has_alternatives(part):
            starts, ends = (
                [0, *(joint.end() for joint in joints)],
                [*(joint.start() for joint in joints), None],
            )
            pending += reversed([part[start:end] for start, end in zip(starts, ends, strict=True)])
        elif [token[0] for token in outside] == ["(", ")"]:
            pending.append(part[1:-1])
        elif part:
            found.append(part)
    return found


def comparison(clause: str) -> tuple[str, str, list[str]] | None:
    """The field and operator, in lower case, and the values of a plain comparison. EMPTY is ""."""
    field, operator, values = _parts(*tokens(clause))
    if values[:1] == ["("] and values[-1] == ")" and set(values[2:-1:2]) <= {","} and len(values) % 2:
        return field, operator, values[1:-1:2]
    return (field, operator, values) if len(values) == 1 else None


def comparisons(clause: str) -> list[tuple[str, str, list[str]]]:
    """Roughly, those that a clause joins. Each value is any word after the operator."""
    found: list[list[str]] = [[]]
    for token in tokens(clause):
        if token.lower() in ("and", "or", "&&", "||", "&", "|"):
            found.append([])
        elif token not in ("(", ")", ",") and (found[-1] or token.lower() not in ("not", "!")):
            found[-1].append(token)
    return [_parts(*tokens) for tokens in found if tokens]


def _parts(field: str, *rest: str) -> tuple[str, str, list[str]]:
    length = 2 if [token.lower() for token in rest[:2]] in (["not", "in"], ["is", "not"]) else 1
    words = ["" if value.lower() in ("empty", "null") else _unquoted(value) for value in rest[length:]]
    return _unquoted(field).lower(), " ".join(rest[:length]).lower(), words


def _outside_brackets(jql: str) -> list[re.Match[str]]:
    """The tokens at the top level, with the outermost brackets themselves."""
    outside = []
    depth = 0
    for token in _TOKEN.finditer(jql):
        depth -= token[0] == ")"
        if depth == 0:
            outside.append(token)
        depth += token[0] == "("
    return outside
