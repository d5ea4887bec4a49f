"""The template environment. A folder of the user's own overrides any template by name."""

import base64
from pathlib import Path
from urllib.parse import urlsplit

from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PackageLoader, PrefixLoader, StrictUndefined

from monitor import wording
from monitor.report import summary


def environment(overrides: Path | None) -> Environment:
    built_in = PackageLoader("monitor.templates", "")
    # An override can extend the template that it replaces, as "relmon/NAME".
    loaders = [FileSystemLoader(overrides or []), built_in, PrefixLoader({"relmon": built_in})]
    templates = Environment(
        loader=ChoiceLoader(loaders),
        autoescape=lambda name: not (name or "").endswith(".txt"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "day": wording.day,
        "number": wording.number,
        "one_line": wording.one_line,
        "plural": wording.plural,
        "web_link": web_link,
        "embedded": embedded,
    }
    templates.globals |= {
        "when": summary.when,
        "span": summary.span,
        "rate_unit": summary.rate_unit,
        "time_unit": summary.time_unit,
    }
    return templates


def web_link(url: str | None) -> str:
    """The address if it is http or https, and otherwise nothing."""
    try:
        is_web = url and urlsplit(url).scheme in ("http", "https") and url == wording.one_line(url, 8000)
    except ValueError:
        return ""
    return url if url and is_web else ""


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
