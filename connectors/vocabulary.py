"""Puts every tracker's words for severity, type and resolution on one scale."""

SEVERITIES = ("trivial", "minor", "normal", "major", "critical", "blocker")
TYPES = ("defect", "enhancement", "task")
RESOLUTIONS = ("fixed", "duplicate", "invalid", "wontfix", "worksforme", "incomplete")

_SEVERITY_WORDS = {
    "blocker": "blocker|highest|p0",
    "critical": "critical|urgent|s1|p1",
    "major": "major|high|important|s2|p2",
    "normal": "normal|medium|moderate|s3|p3",
    "minor": "minor|low|s4|p4",
    "trivial": "trivial|lowest|p5",
}
_TYPE_WORDS = {
    "defect": "defect|bug",
    "enhancement": "enhancement|improvement|feature|new feature|feature request|story|wish",
    "task": "task|sub-task|subtask",
}
_RESOLUTION_WORDS = {
    "fixed": "fixed|done|completed|resolved|implemented",
    "duplicate": "duplicate",
    "invalid": "invalid|not a bug|notabug|not a problem",
    "wontfix": "wontfix|won't fix|won't do|not_planned",
    "worksforme": "worksforme|works for me|cannot reproduce",
    "incomplete": "incomplete",
}


def _lookup(table: dict[str, str], word: str) -> str | None:
    return next((name for name, words in table.items() if word.casefold() in words.split("|")), None)


def severity_of(word: str) -> str | None:
    """One of SEVERITIES, or None for a word that is not known."""
    return _lookup(_SEVERITY_WORDS, word)


def type_of(word: str) -> str | None:
    """One of TYPES, or None for a word that is not known."""
    return _lookup(_TYPE_WORDS, word)


def resolution_of(word: str) -> str | None:
    """One of RESOLUTIONS, or None for a word that is not known."""
    return _lookup(_RESOLUTION_WORDS, word)
