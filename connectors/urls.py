"""Turns the address in a browser's address bar into a source and a filter, without using the network."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from pydantic import ValidationError

from connectors import jql
from connectors.bugzilla import SEARCH_PARAMS, is_reserved
from connectors.errors import InputError
from connectors.github import LIST_PARAMS, PUBLIC_API, is_repository, search_terms
from connectors.registry import TRACKERS

_ACCEPTED = (
    "Paste the address of a GitHub repository or issue search (https://github.com/OWNER/REPO), "
    "a Jira project, issue or JQL search (https://HOST/browse/KEY), "
    "or a Bugzilla product or search (https://HOST/buglist.cgi?product=NAME)."
)
_MAX_LENGTH = 8192

_BUGZILLA_PAGE = re.compile(r"(.*?)/(?:\w+\.cgi(?:/bug)?|rest/bug)")
_BUGZILLA_DISPLAY = {
    *("product", "order", "limit", "offset", "list_id", "query_format", "columnlist", "format", "ctype"),
    *("human", "known_name", "query_based_on", "include_fields", "exclude_fields", "title", "cmdtype"),
}
_JIRA_PROJECT = re.compile(
    r"(.*?)(?:/jira/(?:software|core|servicedesk)(?:/c)?)?/(?:browse|projects)/([A-Za-z]\w*)(?:-\d+)?(?:/.*)?"
)
_JIRA_SEARCH = re.compile(r"(.*?)/(?:issues|secure/\w+(?:!\w+)?\.jspa|rest/api/\w+/search(?:/jql)?)")
_JIRA_FIELDS = {
    **dict.fromkeys(("type", "issuetype"), "type"),
    **dict.fromkeys(("priority", "severity"), "severity"),
    **{name: name for name in ("component", "status", "resolution")},
    "affectedversion": "version",
    "labels": "label",
}
# What matches these depends on the day or on who asks, so past weeks would lose their bugs.
_JIRA_MOVING = re.compile(r"""(?i)updated(date)?|currentUser|now|(start|end)Of\w+|["']?-\d+[mhdw].*""")
_GITHUB_PAGES = {"issues", "labels", "milestone", "milestones", "pulls", "pull", "tree", "blob", "releases"}
_GITHUB_FIELDS = {"label": "label", "milestone": "version", "type": "type", "reason": "resolution"}
# Jira and Bugzilla may have statuses of their own called Open and Closed, so the state goes by resolution.
_UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class PastedSearch:
    name: str  # short, and safe in a config and in a file name
    source: dict[str, str]
    filter: dict[str, list[str]]
    dropped: tuple[str, ...]  # the parts of the search that do not carry over


@dataclass
class _Draft:
    source: dict[str, str]
    filter: dict[str, list[str]] = field(default_factory=dict)
    query: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def narrow(self, name: str, words: Sequence[str], *, exclude: bool = False) -> bool:
        """Add a condition to the filter, unless it would need two values of one field at once."""
        present = self.filter.get(name, [])
        if not words or not all(word.strip() for word in words):
            return False
        if not exclude and any(not pattern.startswith("!") for pattern in present):
            return False
        self.filter[name] = present + ["!" * exclude + _literal(word) for word in words]
        return True

    def start_at(self, text: str, *, after: bool = False) -> bool:
        """Set `since` from a fixed day. A relative one, such as -30d, would move with every pull."""
        try:
            year, month, day = map(int, re.split("[-/]", text.strip().removesuffix(" 00:00")))
            since = date(year, month, day) + timedelta(days=after)
        except (ValueError, OverflowError):
            return False
        self.source["since"] = max(self.source.get("since", ""), since.isoformat())
        return True

    def drop(self, part: str) -> None:
        self.dropped.append("".join(c if c.isprintable() else " " for c in part))

    def finish(self, separator: str) -> PastedSearch:
        source = self.source | ({"query": separator.join(self.query)} if self.query else {})
        try:
            TRACKERS[source["type"]].model_validate(source)
        except ValidationError as error:
            problem = error.errors()[0]
            reason = problem["msg"].removeprefix("Value error, ")
            raise InputError(f"In that address, the {problem['loc'][0]} {reason}. {_ACCEPTED}") from None
        project = source["project"].rpartition("/")[2] if source["type"] == "github" else source["project"]
        name = re.sub("[^a-z0-9]+", "-", project.lower())[:40].strip("-") or source["type"]
        return PastedSearch(name, source, self.filter, tuple(self.dropped))


def read_url(url: str) -> PastedSearch:
    """Raises InputError, which never quotes the address: it may hold a key."""
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname or len(url) > _MAX_LENGTH:
        raise InputError(f"That is not a web address that relmon can read. {_ACCEPTED}")
    if "@" in parts.netloc:
        raise InputError("Take the user name and password out of the address, and set the source's token.")
    origin, path = f"{parts.scheme}://{parts.netloc.lower()}", parts.path.rstrip("/")
    params = [(name, value) for name, value in parse_qsl(parts.query) if value.strip()]
    named = dict(params)
    search = named.get("jql") or named.get("jqlQuery", "")
    if not re.fullmatch(r"(www\.|api\.)?github\.com", parts.hostname) and not re.search(
        "/(tree|blob)/", path
    ):
        if page := _BUGZILLA_PAGE.fullmatch(path):
            return _bugzilla(origin + page[1], params)
        if page := _JIRA_PROJECT.fullmatch(path):
            return _jira(origin + page[1], page[2], search, named)
        if (page := _JIRA_SEARCH.fullmatch(path)) and (search or named.keys() & {"projectKey", "filter"}):
            return _jira(origin + page[1], named.get("projectKey", ""), search, named)
    return _github(origin, path, named)


def _literal(word: str) -> str:
    """A pattern for exactly this word. A glob has no way to say "!" first, so any character stands in."""
    return re.sub("^[<>]", r"[\g<0>]", re.sub("^!", "?", glob.escape(word.strip())))


def _one_project(names: Sequence[str], kind: str, advice: str) -> str:
    if len(set(names)) != 1:
        count = "no" if not names else "more than one"
        raise InputError(f"That address names {count} {kind}, and a source has exactly one. {advice}")
    return names[0]


def _bugzilla(site: str, params: list[tuple[str, str]]) -> PastedSearch:
    draft = _Draft({"type": "bugzilla", "url": site})
    values: dict[str, list[str]] = {}
    for name, value in params:
        for key, word in _quicksearch(value, draft) if name == "quicksearch" else [(name, value)]:
            values.setdefault(key, []).append(word)
    draft.source["project"] = _one_project(
        values.get("product", []), "Bugzilla product", "Use one like https://HOST/buglist.cgi?product=NAME."
    )
    for state in ("__all__", "__open__", "__closed__"):
        if state in values.get("bug_status", ()):
            values.pop("bug_status")
            if state == "__closed__" or (state == "__open__" and "resolution" not in values):
                draft.narrow("resolution", [_UNRESOLVED], exclude=state == "__closed__")
    for name, parameter in SEARCH_PARAMS.items():
        words = values.pop(parameter, []) + values.pop(name, [])
        draft.narrow(name, [_UNRESOLVED if (name, word) == ("resolution", "---") else word for word in words])
    keywords = re.findall(r"[^\s,]+", " ".join(values.get("keywords", [])))
    how = values.get("keywords_type", ["allwords"])[0]
    if how in ("anywords", "nowords") or (how == "allwords" and len(keywords) == 1):
        draft.narrow("label", keywords, exclude=how == "nowords")
        values.pop("keywords", None)
    _bugzilla_period(draft, values)
    for name, words in values.items():
        if name in _BUGZILLA_DISPLAY or (name.endswith("_type") and name[:-5] not in values):
            continue
        if is_reserved(name):
            draft.drop(f"the parameter {name}")
        else:
            draft.query += [urlencode({name: word}) for word in words]
    return draft.finish("&")


def _bugzilla_period(draft: _Draft, values: dict[str, list[str]]) -> None:
    changed, start, end, _ = (values.pop(f"chfield{part}", [""])[0] for part in ("", "from", "to", "value"))
    if changed != "[Bug creation]":
        if start or end not in ("", "Now"):
            draft.drop(f"changed from {start or 'the start'} to {end or 'now'}")
        return
    if start and not draft.start_at(start):
        draft.drop(f"created since {start}")
    if end not in ("", "Now"):
        draft.drop(f"created up to {end}")


def _quicksearch(search: str, draft: _Draft) -> list[tuple[str, str]]:
    """The search parameters for the plain `field:value` terms. Without ALL, only open bugs are meant."""
    params = [] if search.split()[0] == "ALL" else [("bug_status", "__open__")]
    for term, qualifier, words in search_terms(search):
        name = {"prod": "product", "comp": "component", "keyword": "keywords"}.get(qualifier, qualifier)
        if name in ("status", "resolution"):
            params = [param for param in params if param != ("bug_status", "__open__")]
        if name in ("product", "keywords", *SEARCH_PARAMS):
            params += [(name, word) for word in words]
        elif term not in ("ALL", "OPEN"):
            draft.drop(term)
    return params


def _jira(site: str, key: str, search: str, params: dict[str, str]) -> PastedSearch:
    draft = _Draft({"type": "jira", "url": site})
    try:
        clauses = jql.conjuncts(jql.condition(search))
    except ValueError as error:
        raise InputError(f"The JQL in that address {error}. Copy the whole address again.") from None
    projects = []
    for clause in clauses:
        name, operator, words = jql.comparison(clause) or ("", "", [])
        if name == "project" and operator in ("=", "in"):
            projects += words
        elif not _jira_clause(draft, name, operator, words):
            if any(_JIRA_MOVING.fullmatch(token) for token in jql.tokens(clause)):
                draft.drop(clause)
            else:
                draft.query.append(f"({clause})" if jql.has_alternatives(clause) else clause)
    if key and (len(projects) != 1 or not re.fullmatch(r"\w+", projects[0])):
        projects = [key]
    draft.source["project"] = _one_project(
        [project.upper() for project in projects], "Jira project", "Add project = KEY to the search."
    )
    saved = params.get("filter", "allissues")
    if saved in ("allopenissues", "doneissues"):
        draft.narrow("resolution", [_UNRESOLVED], exclude=saved == "doneissues")
    elif saved.isdecimal() and not search:
        draft.query.append(f"filter = {saved}")
    elif saved != "allissues" and not search:
        draft.drop(f"the view {saved}")
    return draft.finish(" AND ")


def _jira_clause(draft: _Draft, name: str, operator: str, words: list[str]) -> bool:
    """Whether the clause became part of the filter or of `since`, or was dropped."""
    exclude = operator in ("!=", "not in", "is not")
    folded = [word.casefold() for word in words]
    if name in ("created", "createddate"):
        if not (operator in (">=", ">") and draft.start_at(words[0])):
            draft.drop(f"created {operator} {', '.join(words)}")
        return True
    if operator not in ("=", "in", "is") and not exclude:
        return False
    if name == "statuscategory" and folded == ["done"]:
        return draft.narrow("resolution", [_UNRESOLVED], exclude=not exclude)
    if name == "resolution":
        words = [word or _UNRESOLVED for word in words]
    # A number may be an id, which only Jira can put a name to.
    if name not in _JIRA_FIELDS or any(word.isdecimal() for word in words):
        return False
    carried = draft.narrow(_JIRA_FIELDS[name], words, exclude=exclude)
    if carried and name == "priority":
        draft.source["severity_field"] = "priority"  # or a custom Severity field would be filtered instead
    return carried


def _github(origin: str, path: str, params: dict[str, str]) -> PastedSearch:
    segments = [unquote(part) for part in re.sub("^(/api/v3)?/repos(?=/.+/)", "", path).split("/")[1:]]
    terms = search_terms(params.get("q", ""))
    if segments in (["search"], ["issues"]):
        names = [name for _, qualifier, words in terms if qualifier == "repo" for name in words]
        segments = _one_project(names, "GitHub repository", "Add repo:OWNER/REPO to the search.").split("/")
    project, page = "/".join(segments[:2]).removesuffix(".git"), segments[2:]
    public = bool(re.fullmatch(r"https?://(www\.|api\.)?github\.com", origin))
    known_page = public or not page or page[0] in _GITHUB_PAGES
    if not is_repository(project) or not known_page or segments[0] in ("orgs", "secure", "rest"):
        raise InputError(f"relmon does not recognise that address. {_ACCEPTED}")
    api = PUBLIC_API if public else f"{origin}/api/v3"
    if tenant := re.fullmatch(r"https://(?:api\.)?([^.]+\.ghe\.com)", origin):
        api = f"https://api.{tenant[1]}"
    draft = _Draft({"type": "github", "url": api, "project": project})
    if page[:1] == ["milestone"] and page[1:]:
        draft.query.append(urlencode({"milestone": page[1]}))
        return draft.finish("&")
    if page[:1] == ["labels"] and page[1:]:
        draft.narrow("label", ["/".join(page[1:])])
    if "labels" in params:
        terms += [(f'label:"{name}"', "label", [name]) for name in params["labels"].split(",")]
    if params.get("state") in ("open", "closed"):
        draft.narrow("status", [params["state"]])
    if any(term == "OR" for term, _, _ in terms):
        terms = _without_alternatives(draft, terms)
    for term, qualifier, words in terms:
        if not _github_term(draft, term, qualifier, words):
            draft.drop(term)
    return draft.finish(" ")


def _without_alternatives(
    draft: _Draft, terms: list[tuple[str, str, list[str]]]
) -> list[tuple[str, str, list[str]]]:
    """The terms outside brackets, unless OR joins those too."""
    outside, inside = [], []
    depth = 0
    for term in terms:
        depth += term[0] == "("
        if depth:
            inside.append(term[0])
        else:
            outside.append(term)
        depth -= bool(depth) and term[0] == ")"
    if any(term == "OR" for term, _, _ in outside):
        outside, inside = [], [term for term, _, _ in terms]
    draft.drop(" ".join(inside))
    return outside


def _github_term(draft: _Draft, term: str, qualifier: str, words: list[str]) -> bool:
    """Whether the term carries over, or says nothing that needs to."""
    name, exclude = qualifier.removeprefix("-"), qualifier.startswith("-")
    if term.lower() in ("is:issue", "type:issue", "and", "(", ")") or qualifier in ("sort", "repo"):
        return True
    if name in ("is", "state"):
        return words in (["open"], ["closed"]) and draft.narrow("status", words, exclude=exclude)
    if qualifier == "created" and (span := re.fullmatch(r"(>=?)(.+)|(.+)\.\.(.+)", "".join(words))):
        if not draft.start_at(span[2] or span[3], after=span[1] == ">"):
            return False
        if span[4] not in (None, "*"):
            draft.drop(f"created up to {span[4]}")
        return True
    if name == "reason":
        words = [word.replace(" ", "_").replace("-", "_") for word in words]
    if term == "type:pr":
        return False
    if name in _GITHUB_FIELDS and draft.narrow(_GITHUB_FIELDS[name], words, exclude=exclude):
        return True
    repeated = qualifier != "label" and any(
        other.lower().startswith(f"{qualifier}:") for other in draft.query
    )
    listable = qualifier in LIST_PARAMS and len(words) == 1 and not re.search('[,"@]', words[0])
    if listable and not repeated:
        draft.query.append(term)
    return listable and not repeated
