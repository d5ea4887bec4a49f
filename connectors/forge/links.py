"""The labels and milestones by which a forge's own search finds what relmon read from them."""

from collections.abc import Mapping, Sequence

from connectors.vocabulary.forms import Form
from connectors.vocabulary.labels import read_labels

_NO_FORM = Form(version=(), component=())


class Names:
    """Each answer is empty unless a search by it misses no issue that has one of the words."""

    def __init__(self, names: Mapping[str, Sequence[str]], form: Form = _NO_FORM) -> None:
        """From `Tracker.names`."""
        self._form = form
        self._is_whole = "label" in names
        self.label_ids = _ids([*names.get("label", ()), *names.get("shared label", ())])
        self.milestone_ids = _ids(names.get("milestone", ()))

    def labels_for(self, field: str, words: Sequence[str]) -> list[str]:
        if field == "label":
            return list(words) if all(words) else []
        if field not in ("type", "component") or (field == "component" and self._form.component != ()):
            return []
        meanings = {label: _gives(label, field) for label in self.label_ids}
        if not set(words) <= {word for given in meanings.values() for word in given}:
            return []
        return [label for label, given in meanings.items() if not set(given).isdisjoint(words)]

    def milestones_for(self, versions: Sequence[str]) -> list[str]:
        labelled = {version for label in self.label_ids for version in read_labels([label]).versions}
        for version in versions:
            may_be_an_answer = self._form.version != () and version[:1].isdigit()
            if version not in self.milestone_ids or version in labelled or may_be_an_answer:
                return []
        return list(versions) if self._is_whole else []


def _ids(entries: Sequence[str]) -> dict[str, str]:
    """Two labels may share a name, and then no one id stands for it."""
    ids: dict[str, str] = {}
    for id, _, name in (entry.partition(" ") for entry in entries):
        ids[name] = "" if name in ids else id
    return ids


def _gives(label: str, field: str) -> tuple[str, ...]:
    marks = read_labels([label])
    return marks.components if field == "component" else (marks.type,) if marks.type else ()
