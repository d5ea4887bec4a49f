"""The settings that forges share."""

from collections.abc import Mapping, Sequence
from typing import Self

from connectors.rest import RestSettings
from connectors.vocabulary.forms import USUAL_FORM, Form


class ForgeSettings(RestSettings):
    _names: Mapping[str, Sequence[str]] | None = None

    @property
    def known_names(self) -> Mapping[str, Sequence[str]] | None:
        """None until `for_links` has been given those of a pull."""
        return self._names

    def for_links(self, names: Mapping[str, Sequence[str]]) -> Self:
        settings = self.model_copy()
        settings._names = names
        return settings


class FormSettings(ForgeSettings):
    """For a forge whose issues may be filed through forms."""

    form: Form = USUAL_FORM

    def scope(self) -> str:
        """No body is stored, so other headings need a new pull."""
        return super().scope() + ("" if self.form == USUAL_FORM else self.form.model_dump_json())
