"""Renders templates. A folder of the user's own overrides any of them by name."""

import base64
import math
import traceback
from pathlib import Path

from jinja2 import (
    BytecodeCache,
    ChoiceLoader,
    Environment,
    FileSystemLoader,
    PackageLoader,
    PrefixLoader,
    StrictUndefined,
)
from jinja2.bccache import Bucket

from monitor import wording
from monitor.errors import Failure
from monitor.report.words import models, summary, units
from monitor.wording import web_link


class _Compiled(BytecodeCache):
    """Compiling a template costs far more than rendering it. Jinja compiles again if the text has changed."""

    def __init__(self) -> None:
        self._code: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._code.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _Compiled()


class Templates:
    def __init__(self, overrides: Path | None = None) -> None:
        self.overrides, built_in = overrides, PackageLoader("monitor.templates", "")
        # An override can extend the template that it replaces, as "relmon/NAME".
        loaders = [FileSystemLoader(overrides or []), built_in, PrefixLoader({"relmon": built_in})]
        self.environment = Environment(
            loader=ChoiceLoader(loaders),
            bytecode_cache=_COMPILED,
            autoescape=lambda name: not (name or "").endswith(".txt"),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self.environment.filters |= {
            "day": wording.day,
            "number": wording.number,
            "factor": factor,
            "one_line": wording.one_line,
            "plural": wording.plural,
            "web_link": web_link,
            "embedded": embedded,
        }
        self.environment.globals |= {
            "when": units.when,
            "usual_basis": units.usual_basis,
            "last_period": units.last_period,
            "usual_number": units.usual_number,
            "span": units.span,
            "waves_of": summary.waves_of,
            "models_note": models.models_note,
            "model_unit": units.model_unit,
        }

    def render(self, template: str, /, **context: object) -> str:
        try:
            return self.environment.get_template(template).render(context)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [
                frame
                for frame in frames
                if self.overrides and Path(frame.filename).is_relative_to(self.overrides)
            ]
            if not own:
                raise
            cause = 'it extends itself; write "relmon/NAME"' if isinstance(error, RecursionError) else error
            raise Failure(f"Template {Path(own[-1].filename).name}, line {own[-1].lineno}: {cause}") from None


def factor(value: float, digits: int = 2) -> str:
    return f"{value:,.{digits}f}".replace("-", "−") if math.isfinite(value) else ""


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
