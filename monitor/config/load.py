"""Turns a config document into settings, or into one message that lists every problem."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from connectors.errors import InputError
from connectors.secrets import RotatingSecret
from connectors.settings import Settings
from monitor.config.document import read_document
from monitor.config.sections import Config
from monitor.wording import nearest, one_line

KeyPath = tuple[str | int, ...]
Problem = tuple[KeyPath, str]

_REFERENCE = re.compile(r"\$\$\{|\$\{([^{}]+)\}")  # $${ stands for a plain ${
_ROTATING = re.compile("sources\0[^\0]+\0token|email\0(password|oauth\0client_secret)|chat\0[^\0]+")


def load_config(path: Path, logins: bool = True) -> Config:
    """Without `logins`, no secret but the database's is read: a service's are seldom at hand in a shell."""
    document = read_document(path)
    if not logins:
        _remove_logins(document)
    return build_config(document, path.absolute().parent, f"{path} cannot be used:")


def _remove_logins(document: dict[str, Any]) -> None:
    sections = [*_mapping(document.get("sources")).values(), document.get("email")]
    for section in map(_mapping, sections):
        for key in ("user", "token", "app", "password", "oauth"):
            section.pop(key, None)
    for key in ("web", "heartbeat"):
        document.pop(key, None)
    chats = _mapping(document.get("chat"))
    chats.update(dict.fromkeys(chats, "unread://"))


def build_config(document: dict[str, Any], folder: Path, heading: str, from_flags: bool = False) -> Config:
    """Relative paths are taken from `folder`. In a document made from flags, ${NAME} is ordinary text."""
    expander = _Expander(folder)
    if not from_flags:
        document = expander.expand(document, ())
    problems = [*expander.problems, *_broken_references(document)]
    try:
        config = Config.model_validate(document, context={"folder": folder})
        if not problems:
            return config
    except ValidationError as error:
        unexpanded = {path for path, _ in expander.problems}
        problems += [(e["loc"], _explain(e)) for e in error.errors() if e["loc"] not in unexpanded]
    place = _flag if from_flags else _dotted
    lines = [f"  {place(path)}: {one_line(expander.conceal(message))}" for path, message in problems]
    raise InputError("\n".join([heading, *lines]))


class _Expander:
    """Fills in ${VARIABLE} and ${file:PATH}, and drops sections that were left empty."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems: list[Problem] = []
        self.found: dict[str, str] = {}

    def expand(self, value: Any, path: KeyPath) -> Any:
        if isinstance(value, dict):
            return {k: self.expand(v, (*path, k)) for k, v in value.items() if path or v is not None}
        if isinstance(value, list):
            return [self.expand(item, (*path, index)) for index, item in enumerate(value)]
        if not isinstance(value, str):
            return value
        if "${file:" in value and _ROTATING.fullmatch("\0".join(map(str, path))):
            return RotatingSecret(self._fill(value, path), lambda: self._read_again(value))
        return self._fill(value, path)

    def _fill(self, text: str, path: KeyPath) -> str:
        return _REFERENCE.sub(lambda match: self._look_up(match[1], path) if match[1] else "${", text)

    def _read_again(self, text: str) -> str:
        again = _Expander(self.folder)
        value = again._fill(text, ())
        return "" if again.problems else value.strip()

    def _look_up(self, name: str, path: KeyPath) -> str:
        value, problem = os.environ.get(name, ""), f"the environment variable {name} is not set, or is empty"
        if name.startswith("file:"):
            file = self.folder / name.removeprefix("file:")
            problem = f"the file {file} is empty"
            try:
                value = file.read_text("utf-8-sig").strip()
            except (OSError, UnicodeError) as error:
                problem = f"cannot read {file}: {getattr(error, 'strerror', 'it is not UTF-8 text')}"
        if value:
            self.found[value] = f"${{{name}}}"
        else:
            self.problems.append((path, problem))
        return value or "unset"

    def conceal(self, message: str) -> str:
        for value, reference in self.found.items():
            message = re.sub(rf"(?<!\w){re.escape(value)}(?!\w)", reference.replace("\\", r"\\"), message)
        return message


def _broken_references(document: dict[str, Any]) -> Iterator[Problem]:
    """Checked on the plain document, so that they are listed beside any other mistakes."""
    sources, chats = _mapping(document.get("sources")), _mapping(document.get("chat"))
    all_series = {name: _mapping(one) for name, one in _mapping(document.get("series")).items()}
    for name, series in all_series.items():
        source = series.get("source")
        if isinstance(source, str) and source not in sources:
            yield (
                ("series", name, "source"),
                f"{source!r} is not one of the sources: {', '.join(map(str, sources))}",
            )
        if whole := next((w for w, one in all_series.items() if _is_part(name, w, one)), None):
            yield ("series", name), f"is also the name of a part of {whole!r}, which is split; rename it"
        wanted = series.get("chat") or []
        for chat in wanted if isinstance(wanted, list) else [wanted]:
            if isinstance(chat, str) and chat not in chats:
                yield ("series", name, "chat"), "should name entries of the top-level `chat`"
        if series.get("to") and "email" not in document:
            yield ("series", name, "to"), "needs an `email` section that names the mail server"
    email = _mapping(document.get("email"))
    if email and not email.get("to") and not (all_series and all("to" in s for s in all_series.values())):
        yield ("email", "to"), "is required, unless every series has its own `to`"


def _mapping(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _explain(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "is required"
    if error["type"] == "extra_forbidden":
        key = str(error["loc"][-1])
        hint = nearest(key, _keys_of(Settings) - {key}, cutoff=0.7)
        return "is not a known key here" + (f"; did you mean {hint}?" if hint else "")
    if error["input"] is None and error["type"] != "value_error":
        return 'is empty. Put a value that starts with # in "quotes"'
    if error["type"] in ("model_type", "dict_type"):
        return "should hold keys and values"
    return error["msg"].removeprefix("Value error, ").removeprefix("Input ").partition(", unable to parse")[0]


def _keys_of(section: type[Settings]) -> set[str]:
    own = {field.alias or name for name, field in section.model_fields.items()}
    return own.union(*map(_keys_of, section.__subclasses__()))


def _dotted(path: KeyPath) -> str:
    # `token:abc`, typed without its space, is a key that holds a secret.
    keys = [
        re.sub(r"(?i)((?:token|password|secret)\b).+", r"\1…", str(key)) for key in path if key != "[key]"
    ]
    return one_line(".".join(keys))


def _flag(path: KeyPath) -> str:
    keys = [key for key in path[2:] if key != "compare"] or [path[0] if len(path) == 1 else "models"]
    return "--" + str(keys[0]).replace("_", "-").replace("columns", "column")


def _is_part(name: object, whole: object, settings: dict[Any, Any]) -> bool:
    return bool(settings.get("split_by")) and str(name).startswith(f"{whole}/")
