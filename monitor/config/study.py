"""The `compare` section of a series, which asks for every model to be fitted and ranked."""

import re
from typing import Annotated, Any, Self, get_type_hints

from pydantic import BeforeValidator, ValidationInfo, create_model, field_validator, model_validator

from connectors.settings import Settings
from monitor.config.fields import Lowercase, Words, parsed
from monitor.stats.study import StudyOptions


def _span(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*-\s*([0-9]{1,9})\s*", text)
    if not match:
        raise ValueError(f"{text!r} is not a range such as 15-29")
    if not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"the range must run forwards from 1 or later, not {text.strip()}")
    return int(match[1]), int(match[2])


def _weights(given: object) -> object:
    """A flag gives as text what a config gives as a mapping."""
    if not isinstance(given, str):
        return given
    pairs = [part.partition("=") for part in given.split(",")]
    weights = {name.strip(): weight.strip() for name, equals, weight in pairs if equals}
    if len(weights) < len(pairs):
        raise ValueError("should name each model once with its weight, as in goel-okumoto=2,musa-okumoto=1")
    return weights


# These mean something only beside another option.
_DEPENDENT = ("models", "unreported_over")

Span = Annotated[tuple[int, int], parsed(_span)]


# A key for each field of StudyOptions. Only those that are written differently as text are declared below.
_KEYS: dict[str, Any] = {name: (hint | None, None) for name, hint in get_type_hints(StudyOptions).items()}
_StudyKeys = create_model("_StudyKeys", __base__=Settings, **_KEYS)


class StudySettings(_StudyKeys):
    models: Words = ("all",)
    method: Annotated[str | None, Lowercase] = None
    fit_range: Span | None = None
    validation_range: Span | None = None
    weights: Annotated[dict[str, float], BeforeValidator(_weights)] | None = None

    @field_validator("*")
    @classmethod
    def _usable_alone(cls, value: Any, info: ValidationInfo) -> Any:
        """So that an error names its own key or flag."""
        if value is not None and info.field_name and info.field_name not in _DEPENDENT:
            StudyOptions(**{info.field_name: value})
        return value

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.options()
        return self

    def options(self) -> StudyOptions:
        given: dict[str, Any] = {name: value for name, value in self if value is not None}
        names = tuple(name.strip().lower() for name in self.models)
        given["models"] = () if "all" in names else names
        return StudyOptions(**given)
