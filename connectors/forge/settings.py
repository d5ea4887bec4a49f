"""The settings that forges share, and the search conditions that a link to a forge can carry."""

from collections.abc import Mapping, Sequence

from connectors.forge.repositories import organisation_in
from connectors.rest import RestSettings
from connectors.tracker import TrackerSettings
from connectors.vocabulary.forms import USUAL_FORM, Form
from connectors.vocabulary.labels import read_labels


class FormSettings(RestSettings):
    form: Form = USUAL_FORM

    def scope(self) -> str:
        """No body is stored, so other headings need a new pull."""
        return super().scope() + ("" if self.form == USUAL_FORM else self.form.model_dump_json())


_NO_FORM = Form(version=(), component=())


class SearchConditions:
    """The conditions for a forge's own search that are sure to find every issue that has `words`."""

    def __init__(self, source: TrackerSettings, words: Mapping[str, Sequence[str]]) -> None:
        self._source, self._projects = source, words.get("project", ())
        self._form = source.form if isinstance(source, FormSettings) else _NO_FORM
        label_ids = source.known_ids("label", "shared label")
        self.label_ids, self.milestone_ids = label_ids or {}, source.known_ids("milestone") or {}
        states = {word.lower() for word in words.get("status", ())}
        self.state = states.pop() if states in ({"open"}, {"closed"}) else "all"
        choices = [self._labels_for(field, values) for field, values in words.items()]
        self.labels = [choice[0] for choice in choices if len(choice) == 1]  # an issue has all of these
        versions = words.get("version", ())
        are_milestones = label_ids is not None and all(map(self._is_only_a_milestone, versions))
        self.milestones = list(versions) if are_milestones else []  # and one of these

    def home(self, prefix: str) -> str:
        """Give the path of the repository, or of the organisation under `prefix`, or "" for a person."""
        if len(self._projects) == 1 and organisation_in(self._source.project):
            return self._projects[0]
        owner = organisation_in(self._source.project)
        usual = f"{prefix}/{owner}" if owner else self._source.project
        return next(iter(self._source.known_ids("owner's page") or [usual]))

    def _labels_for(self, field: str, words: Sequence[str]) -> list[str]:
        if field == "label":
            return list(words) if all(words) else []
        if field not in ("type", "component") or (field == "component" and self._form.component != ()):
            return []
        meanings = {label: _gives(label, field) for label in self.label_ids}
        if not set(words) <= {word for given in meanings.values() for word in given}:
            return []
        return [label for label, given in meanings.items() if not set(given).isdisjoint(words)]

    def _is_only_a_milestone(self, version: str) -> bool:
        may_be_an_answer = self._form.version != () and version[:1].isdigit()
        is_a_label = any(version in read_labels([label]).versions for label in self.label_ids)
        return bool(self.milestone_ids.get(version)) and not (may_be_an_answer or is_a_label)


def _gives(label: str, field: str) -> tuple[str, ...]:
    marks = read_labels([label])
    return marks.components if field == "component" else (marks.type,) if marks.type else ()
