"""Makes a message fit for a chat: short enough, and with nothing that would be read as markup."""

import re
import string
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from monitor.wording import one_line

if TYPE_CHECKING:
    from apprise import NotifyBase

# Look-alikes for what chat services read as markup, links and mentions.
_HARMLESS = str.maketrans({"<": "‹", ">": "›", "`": "ʼ"})
_SHORTENED = "(Shortened to fit. The report has the rest.)"
_TRUE_LIMITS = {"NotifyWorkflows": 20_000}  # Apprise allows Teams a small part of what it takes


def fitted(subject: str, text: str, services: Sequence["NotifyBase"]) -> tuple[str, str]:
    """The title and the text, within the limits of all the services."""
    title, text = _without_markup(subject), _without_markup(text)
    for service in services:
        if service.title_maxlen > 0:
            title = one_line(title, service.title_maxlen)
        text = shortened(text, _room(service, title), _measure(service))
    return title, text


def _measure(service: "NotifyBase") -> Callable[[str], int]:
    """Services count an emoji twice, and Apprise escapes punctuation for those that read markup."""
    formats = service.notify_format if isinstance(service.notify_format, tuple) else (service.notify_format,)
    escaped = "" if formats[0] == "text" else string.punctuation + "\n"
    return lambda text: len(text.encode("utf-16-le", "replace")) // 2 + sum(map(text.count, escaped))


def _room(service: "NotifyBase", title: str) -> int:
    """Many services put the title into the text."""
    limit = int(_TRUE_LIMITS.get(type(service).__name__, service.body_maxlen))
    shares = service.title_maxlen <= 0 or getattr(service, "overflow_amalgamate_title", True)
    return limit - (_measure(service)(title) + 16 if shares else 0)


def shortened(text: str, room: int, measure: Callable[[str], int]) -> str:
    """Each paragraph's first lines hold its news, so the last lines of all go first, and then whole ones."""
    if measure(text) <= room:
        return text
    lines = [
        (depth, number, line)
        for number, paragraph in enumerate(text.split("\n\n"))
        for depth, line in enumerate(paragraph.split("\n"))
    ]
    left = room - measure(_SHORTENED) - 4
    kept: dict[int, list[str]] = {}
    for depth, number, line in sorted(lines):
        if len(kept.get(number, ())) < depth:
            continue
        if (size := measure(line) + 4) > left and not depth:
            break
        if size <= left:
            kept.setdefault(number, []).append(line)
            left -= size
    for paragraph in kept.values():
        if len(paragraph) > 1 and paragraph[-1].endswith(":"):  # a heading whose list has gone
            paragraph.pop()
    if not kept:
        return one_line(text, max(room // 2, 2))
    return "\n\n".join([*map("\n".join, kept.values()), _SHORTENED])


def _without_markup(text: str) -> str:
    text = text.translate(_HARMLESS).replace("](", "]\u200b(")
    return re.sub(r"(?<![\w/])@", "@\u200b", text)
