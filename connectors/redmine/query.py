"""A source's own filters, in Redmine's short form: tracker_id=1|2&subject=~crash."""

import re
from urllib.parse import parse_qsl

RELATIONS = "relates|duplicate[sd]|block(s|ed)|precedes|follows|copied_(to|from)"
# Any f[] or query_id cancels all the short filters, the one that pages included.
_RESERVED = re.compile(
    r"(f|fields|op|operators|v|values)(\[.*)?|query_id|issue_id|project_id|updated_on"
    r"|sort|group_by|limit|offset|page|per_page|include|format|key"
)
_BUILT_IN = re.compile(
    r"(status|tracker|priority|author|assigned_to|fixed_version|category|watcher|subproject|parent|child)_id"
    r"|member_of_group|assigned_to_role|subject|description|notes|any_searchable|(created|closed)_on"
    r"|(start|due)_date|estimated_hours|spent_time|done_ratio|is_private|attachment(_description)?"
    rf"|(last_)?updated_by|{RELATIONS}|cf_[0-9]+(\..+)?|\w+\.\w+"
)
_IDS = re.compile(r"(?:[=!~]|!?ev|cf)?(?:[0-9]+|me)(?:[|,](?:[0-9]+|me))*|!?\*|[oc]")


def is_reserved(name: str) -> bool:
    return bool(_RESERVED.fullmatch(name))


def is_built_in(name: str) -> bool:
    return bool(_BUILT_IN.fullmatch(name))


def takes(name: str, expression: str) -> bool:
    """A name in the place of an id matches nothing, and is no error to Redmine."""
    if name == "status_id" and expression in ("open", "closed"):
        return True
    return not (name.endswith("_id") and is_built_in(name)) or bool(_IDS.fullmatch(expression))


def filters(query: str | None) -> dict[str, str]:
    """Raises ValueError for a query that would not narrow the pull as it seems to."""
    pairs = parse_qsl(query or "")
    if query and not pairs:
        raise ValueError("must be filters of the issue list, such as tracker_id=1&category_id=3|4")
    for name, expression in pairs:
        if is_reserved(name):
            raise ValueError(f"cannot hold '{name}', which would upset paging or the login: remove it")
        if not takes(name, expression):
            raise ValueError(f"must give {name} by number, as in {name}=1|2. A series filter takes names")
    if len(dict(pairs)) < len(pairs):
        raise ValueError("names a filter twice: join its values with |, as in tracker_id=1|2")
    return dict(pairs)


def scope_filters(query: str | None) -> dict[str, str]:
    """Left out, the first would mean open issues only, and the second would follow a setting of the site."""
    return {"status_id": "*", "subproject_id": "*"} | filters(query)
