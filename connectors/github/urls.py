"""The URLs and queries of GitHub: those that users paste in, and those that reports link to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode

from connectors.forge.settings import SearchConditions
from connectors.rest.values import text, texts
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl, one_project

PUBLIC_API = "https://api.github.com"
# The search qualifiers that the issue list can apply, and its names for them.
LIST_PARAMS = {
    "label": "labels",
    "author": "creator",
    "assignee": "assignee",
    "mentions": "mentioned",
    "type": "type",
}
QUALIFIERS = {name: qualifier for qualifier, name in LIST_PARAMS.items()}
_TERM = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s()])+|[()]')
_VALUE = re.compile(r'"((?:[^"\\]|\\.)*)"|([^,]+)')

Term = tuple[str, str, list[str]]  # as written, its qualifier ("" for plain words), and its values


def is_repository(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*/(?!\.\.?$)[A-Za-z0-9_.-]+", name))


def is_organisation(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*/\*", name))


def search_terms(search: str) -> list[Term]:
    terms = []
    for term in _TERM.findall(search):
        qualified = re.fullmatch(r"(-?[A-Za-z-]+):(.+)", term)
        qualifier, rest = (qualified[1].lower(), qualified[2]) if qualified else ("", "")
        values = [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _VALUE.findall(rest)]
        terms.append((term, qualifier, values))
    return terms


def list_params(query: str | None) -> dict[str, str]:
    """Parse a source's query, written as search terms or as parameters of the issue list."""
    problem = ValueError(
        "can hold only label:, author:, assignee:, mentions: and type: terms with one value each, such as "
        "'label:bug author:octocat'; use a series filter for the rest"
    )
    if re.match(r"[a-z_]+=", query or ""):
        params = dict(parse_qsl(query))
        if not params.keys() <= {*LIST_PARAMS.values(), "milestone"}:
            raise problem
        return params
    params = {}
    for term, qualifier, values in search_terms(query or ""):
        if term in ("is:issue", "type:issue"):
            continue
        name = LIST_PARAMS.get(qualifier)
        if not name or len(values) != 1 or "," in values[0] or (name in params and name != "labels"):
            raise problem
        params[name] = f"{params[name]},{values[0]}" if name in params else values[0]
    return params


def matches(row: Any, params: Mapping[str, str]) -> bool:
    """Tell whether an issue meets a source's query. An issue does not tell whom it mentions."""
    people = [row.get("assignee"), *(row.get("assignees") or ())]
    values = {
        "labels": texts(row.get("labels")),
        "creator": texts((row.get("user") or {}).get("login")),
        "assignee": [text(person.get("login")) for person in people if person],
        "type": texts(row.get("type")),
        "milestone": texts((row.get("milestone") or {}).get("number")),
    }
    for name, wanted in params.items():
        have = {value.casefold() for value in values.get(name, ())}
        have |= {"*"} if have else {"none"}
        if name in values and not {part.strip() for part in wanted.casefold().split(",")} <= have:
            return False
    return True


def site_of(api_root: str) -> str:
    site = re.sub(r"^https://api\.(github\.com|[^/]+\.ghe\.com)$", r"https://\1", api_root)
    return site.removesuffix("/api/v3")


_PUBLIC_SITE = re.compile(r"https?://(www\.|api\.)?github\.com")
_PAGES = {"issues", "labels", "milestone", "milestones", "pulls", "pull", "tree", "blob", "releases"}
_FILTER_FIELDS = {"label": "label", "milestone": "version", "type": "type", "reason": "resolution"}
_OWNERS = ("org", "user", "owner")
_NO_OWNERS = {"about", "dashboard", "explore", "login", "marketplace", "notifications", "pulls", "settings"}
_VIEWS = {"created_by": "creator", "assigned": "assignee", "mentioned": "mentioned"}
_LAYOUT = {"page", "per_page", "sort", "direction", "s", "o", "p", "utf8", "tab"}
_NO_CONDITION = {"q", "milestone", *_LAYOUT}

_MOST_LINKED = 20  # repositories in one search


def owns(url: ParsedUrl) -> bool:
    """A repository or a file in it may have any name, even that of another tracker's page."""
    return bool(_PUBLIC_SITE.fullmatch(url.origin) or re.search("/(tree|blob)/", url.path))


def parse_url(url: ParsedUrl) -> Draft | None:
    origin, path, params = url.origin, url.path, dict(url.params)
    segments = [unquote(part) for part in re.sub("^(/api/v3)?/repos(?=/.+/)", "", path).split("/")[1:]]
    terms, unused = search_terms(params.get("q", "")), []
    if segments in (["search"], ["issues"]):
        segments = _searched_project(terms).split("/")
    elif owner := _owner_in(url, segments):
        segments = [owner, "*", *segments[2:]]
        # An owner's pages search its repositories, and not their issues.
        unused = [f"{name}={value}" for name, value in params.items() if name not in _LAYOUT]
        params, terms = {}, []
    project, page = "/".join(segments[:2]).removesuffix(".git"), segments[2:]
    is_known_page = _PUBLIC_SITE.fullmatch(origin) or not page or page[0] in _PAGES
    is_project = is_organisation(project) or (is_repository(project) and is_known_page)
    if not is_project or segments[0] in ("orgs", "secure", "rest"):
        return None
    name = project.removesuffix("/*").rpartition("/")[2]
    draft = Draft({"type": "github", "url": _api_of(origin), "project": project}, " ", name=name)
    if is_organisation(project) and (page[1:] or unused):
        draft.drop(f"{'&'.join(unused) or 'the page ' + '/'.join(page)}; every repository is read")
    else:
        _read_page(draft, page, params)
    _read_conditions(draft, terms, params)
    return draft


def _read_conditions(draft: Draft, terms: list[Term], params: Mapping[str, str]) -> None:
    for term, qualifier, words in [*_conjuncts(draft, terms), *_terms_in(draft, params)]:
        if not _carry_over(draft, term, qualifier, words):
            draft.drop(term)
    if milestone := params.get("milestone"):  # by number, which only the list's own parameters can say
        draft.query = [urlencode(list_params(" ".join(draft.query)) | {"milestone": milestone})]
    if any(version.lstrip("!")[:1].isdigit() for version in draft.filter.get("version", ())):
        draft.source["form"] = {"version": []}  # or an answer in a form would pass for the milestone


def _api_of(origin: str) -> str:
    if tenant := re.fullmatch(r"https://(?:api\.)?([^.]+\.ghe\.com)", origin):
        return f"https://api.{tenant[1]}"
    return PUBLIC_API if _PUBLIC_SITE.fullmatch(origin) else f"{origin}/api/v3"


def _searched_project(terms: list[Term]) -> str:
    repositories = [name for _, qualifier, words in terms if qualifier == "repo" for name in words]
    owners = [f"{name}/*" for _, qualifier, words in terms if qualifier in _OWNERS for name in words]
    advice = "Add repo:OWNER/REPO or org:OWNER to the search."
    return one_project(repositories or owners, "GitHub repository", advice)


def _read_page(draft: Draft, page: list[str], params: dict[str, str]) -> None:
    """A condition in the path goes into the draft, or joins `params`."""
    if page[:1] == ["milestone"] and page[1:]:
        params["milestone"] = page[1]
    elif page[:1] == ["labels"] and page[1:]:
        draft.narrow("label", ["/".join(page[1:])])
    elif page[:1] == ["pulls"]:
        draft.drop("pull requests; the issues are read instead")
    elif page[:2] == ["issues", "views"] and page[2:]:
        draft.drop(f"saved view {page[2]}")
    elif len(page) == 3 and page[0] == "issues" and page[1] in _VIEWS:
        params[_VIEWS[page[1]]] = page[2]


def _owner_in(url: ParsedUrl, segments: list[str]) -> str | None:
    """Any site has paths of one step, so the host or the user must say that it is GitHub."""
    if segments[:1] == ["orgs"] and segments[1:]:
        return segments[1]
    is_github = url.named or re.search(r"[/.](github|ghe)[.-]", url.origin)
    return segments[0] if is_github and len(segments) == 1 and segments[0] not in _NO_OWNERS else None


def _terms_in(draft: Draft, params: Mapping[str, str]) -> Iterator[Term]:
    """Turn the parameters of an older page, or of the API, into search terms."""
    qualifiers = QUALIFIERS | {"state": "state"}
    for name, value in params.items():
        if (name, value.lower()) in (("state", "all"), ("type", "issues")) or name in _NO_CONDITION:
            continue
        if name not in qualifiers:
            draft.drop(f"the parameter {name}")
            continue
        for word in value.split(","):
            written = word if re.fullmatch(r"[\w@*/.-]+", word) else _quoted(word)
            yield f"{qualifiers[name]}:{written}", qualifiers[name], [word]


def _conjuncts(draft: Draft, terms: list[Term]) -> list[Term]:
    """Keep the terms that must all hold. A bracket that has OR in it or is negated is dropped whole."""
    units: list[list[Term]] = []
    depth = 0
    for term in terms:
        if not depth and not (units and units[-1][-1][0] in ("NOT", "-")):
            units.append([])
        units[-1].append(term)
        depth = max(0, depth + (term[0] == "(") - (term[0] == ")"))
    if any(unit[0][0] == "OR" for unit in units):
        units = [terms]
    kept = []
    for unit in units:
        if any(term in ("OR", "NOT", "-") for term, _, _ in unit):
            draft.drop(" ".join(term for term, _, _ in unit))
        else:
            kept += unit
    return kept


def _carry_over(draft: Draft, term: str, qualifier: str, words: list[str]) -> bool:
    """Add a condition to the draft. Return False if relmon cannot apply it."""
    name, exclude = qualifier.removeprefix("-"), qualifier.startswith("-")
    if term.lower() in ("is:issue", "type:issue", "and", "(", ")") or qualifier in ("sort", "repo"):
        return True
    if qualifier in _OWNERS:
        return [word.casefold() for word in words] == [draft.source["project"].partition("/")[0].casefold()]
    if qualifier == "-repo" and is_organisation(draft.source["project"]):
        return draft.narrow("project", words, exclude=True)
    if name in ("is", "state"):
        return words in (["open"], ["closed"]) and draft.narrow("status", words, exclude=exclude)
    if qualifier == "created":
        return _carry_over_dates(draft, "".join(words))
    if name == "reason":
        words = [word.replace(" ", "_").replace("-", "_") for word in words]
    if term == "type:pr" or (name in ("type", "milestone") and words in (["*"], ["none"])):
        return False
    if name in _FILTER_FIELDS and draft.narrow(_FILTER_FIELDS[name], words, exclude=exclude):
        return True
    return _add_to_query(draft, term, qualifier, words)


def _carry_over_dates(draft: Draft, dates: str) -> bool:
    span = re.fullmatch(r"(>=?)(.+)|(.+)\.\.(.+)", dates)
    if not span or not draft.start_at(span[2] or span[3], after=span[1] == ">"):
        return False
    if span[4] not in (None, "*"):
        draft.drop(f"created up to {span[4]}")
    return True


def _add_to_query(draft: Draft, term: str, qualifier: str, words: list[str]) -> bool:
    repeated = qualifier != "label" and any(
        other.lower().startswith(f"{qualifier}:") for other in draft.query
    )
    listable = qualifier in LIST_PARAMS and len(words) == 1 and not re.search('[,"@]|^app/|^$', words[0])
    if listable and not repeated:
        draft.query.append(term)
        draft.mention(qualifier, words)
    return listable and not repeated


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _link_terms(source: TrackerSettings, words: Mapping[str, Sequence[str]]) -> list[str]:
    """What was read from a label or a form is left out, since the search could miss some of it."""
    search = SearchConditions(source, words)
    words = {**words, "version": search.milestones}
    terms = []
    if (labels := words.get("label")) and all(labels):
        terms.append("label:" + ",".join(map(_quoted, labels)))
    if search.state != "all":
        terms.append(f"is:{search.state}")
    reasons = set(words.get("resolution", ()))
    if reasons in ({"completed"}, {"not_planned"}):
        terms.append(f"reason:{_quoted(reasons.pop().replace('_', ' '))}")
    for field, qualifier in (("version", "milestone"), ("type", "type")):
        values = words.get(field, ())
        # A type in lower case was read from a label, and is not an issue type.
        if values and all(value and not (field == "type" and value.islower()) for value in values):
            choices = [f"{qualifier}:{_quoted(value)}" for value in values]
            terms.append(choices[0] if len(choices) == 1 else f"({' OR '.join(choices)})")
    for name, value in list_params(source.query).items():
        parts = value.split(",") if name in QUALIFIERS else []
        terms += [f"{QUALIFIERS[name]}:{_quoted(part)}" for part in parts]
    return terms


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    terms = ["is:issue", f"created:>={created_since.isoformat()}", *_link_terms(source, words)]
    projects = words.get("project") or [source.project]
    if len(projects) == 1 and not is_organisation(projects[0]):
        return f"{site_of(source.url)}/{projects[0]}/issues?{urlencode({'q': ' '.join(terms)})}"
    everywhere = [f"org:{source.project.partition('/')[0]}"]
    places = [f"repo:{name}" for name in projects] if 1 < len(projects) <= _MOST_LINKED else everywhere
    return f"{site_of(source.url)}/search?{urlencode({'q': ' '.join(places + terms), 'type': 'issues'})}"
