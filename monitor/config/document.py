"""Reads the YAML of a config, leaving every value as the text that was typed."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from connectors.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # anchors can multiply a small file


class _TextLoader(yaml.SafeLoader):
    """Without this, version 3.10 is read as 3.1, 18:30 as 1110, and a repeated key wins in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"the key {key.value} is repeated", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_TextLoader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist. Write one with `relmon init URL`, or use --config."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the {MAX_BYTES:,} bytes a config may have.")
    try:
        document = yaml.load(content, _TextLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, path)) from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, LookupError, AttributeError):
        raise InputError(f"{path} has a value that does not fit its !! tag. Leave the tag out.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    _check_size(document, path)
    if not isinstance(document, dict):
        raise InputError(f"{path} should hold keys and values, with at least `sources:`.")
    return document


def _check_size(document: object, path: Path) -> None:
    waiting = [document]
    for _ in range(MAX_VALUES):
        if not waiting:
            return
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting.extend(value.values() if isinstance(value, dict) else value)
    raise InputError(f"{path} expands to more than {MAX_VALUES:,} values. Check its anchors.")


def _describe(error: yaml.MarkedYAMLError, path: Path) -> str:
    # PyYAML quotes the offending text, which may be a secret.
    problem = re.sub(r" '(?!<)[^']{3,}'", "", error.problem or "not valid YAML")
    line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
    if "repeated" in problem:
        return f"{path}{line}: {problem}."
    return (
        f'{path}{line}: {problem}. Indent with spaces, and put values that hold ! * > : or ${{ in "quotes".'
    )
