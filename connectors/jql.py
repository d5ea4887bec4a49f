"""Writes and takes apart Jira's query language."""

import re

_TOKEN = re.compile(
    r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|!=|!~|[<>]=|&&|\|\||[^\s"'(),=!~<>&|]+|\S)""", re.S
)
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def quoted(word: str) -> str:
    return '"' + "".join(_ESCAPES.get(character, character) for character in word) + '"'


def unquoted(token: str) -> str:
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


def conjuncts(jql: str) -> list[str]:
    """The parts of a balanced condition that must all hold. One with a top-level OR is a single part."""
    parts = []
    start = depth = 0
    for token in _TOKEN.finditer(jql):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth == 0 and token[0].lower() in ("or", "||", "|"):
            return [jql]
        if depth == 0 and token[0].lower() in ("and", "&&", "&"):
            parts.append(jql[start : token.start()].strip())
            start = token.end()
    return [part for part in (*parts, jql[start:].strip()) if part]
