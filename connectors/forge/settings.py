"""The settings of a source whose issues may be filed through forms."""

from connectors.rest import RestSettings
from connectors.vocabulary.forms import USUAL_FORM, Form


class FormSettings(RestSettings):
    form: Form = USUAL_FORM

    def scope(self) -> str:
        """No body is stored, so other headings need a new pull."""
        return super().scope() + ("" if self.form == USUAL_FORM else self.form.model_dump_json())
