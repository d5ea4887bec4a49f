"""How a source names its project and issues."""

import re
from urllib.parse import parse_qsl

PUBLIC_SITE = "https://gitlab.com"
# GitLab ignores a parameter that it does not know, so a mistyped one would narrow nothing.
_NEGATABLE = ("labels", "milestone", "author_username", "author_id", "assignee_username", "assignee_id")
_OTHERS = ("milestone_id", "issue_type", "confidential", "search", "in", "weight", "epic_id", "iteration_id")
LIST_PARAMS = (*_NEGATABLE, *_OTHERS, *(f"not[{name}]" for name in _NEGATABLE))


def is_project(name: str) -> bool:
    """Or all the projects of a group."""
    step = r"(?!\.\.?(/|$))\w[\w.+-]*"
    return bool(re.fullmatch(rf"({step}/)+(\.?{step}|\*)", name, re.ASCII))


def list_params(query: str | None) -> dict[str, str]:
    params: dict[str, str] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        is_labels = name in ("labels", "not[labels]")
        if name not in LIST_PARAMS or not value.strip() or (name in params and not is_labels):
            raise ValueError(
                "must be parameters of the issue list with one value each, such as "
                f"'labels=bug,backend&author_username=user1'. It takes {', '.join(LIST_PARAMS)}"
            )
        params[name] = f"{params[name]},{value}" if name in params else value
    return params
