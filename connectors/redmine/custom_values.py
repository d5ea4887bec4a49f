"""Puts names to the ids that version fields and key/value lists hold."""

import csv
from collections.abc import Callable
from functools import cached_property
from typing import Any

from connectors.rest.client import Client
from connectors.rest.values import storable, text

_ID_FORMATS = ("version", "enumeration")


class CustomValues:
    """Only an administrator is told what a field is. Anyone else learns it from the CSV of one issue."""

    def __init__(self, client: Client, is_admin: bool, versions: Callable[[], Any]) -> None:
        self._client, self._is_admin, self._versions = client, is_admin, versions
        self._shown: dict[tuple[int, tuple[str, ...]], tuple[str, ...]] = {}
        self._formats: dict[int, str] = {}
        self.unnamed: set[str] = set()  # the roles of fields with a value that could not be named

    def names(self, role: str, issue: int, field: int, ids: tuple[str, ...]) -> tuple[str, ...]:
        if (field, ids) not in self._shown:
            self._shown[field, ids] = tuple(sorted(self._find(role, issue, field, ids)))
        return self._shown[field, ids]

    def _find(self, role: str, issue: int, field: int, ids: tuple[str, ...]) -> tuple[str, ...]:
        definition = self._definitions.get(field, {})
        kind = definition.get("field_format") or self._formats.get(field)
        if kind and kind not in _ID_FORMATS:
            return ids
        choices = {
            text(one.get("value")): text(one.get("label")) for one in definition.get("possible_values") or ()
        }
        versions = self._versions() if role == "version" and kind != "enumeration" else None
        known = {text(one["id"]): text(one) for one in versions} if versions else choices
        guess = tuple(known[id] for id in ids) if all(known.get(id) for id in ids) else ()
        if kind and guess:
            return guess
        shown = self._as_shown(issue, field, several=len(ids) > 1)
        if sorted(shown) in (sorted(ids), sorted(guess)) and shown:
            self._formats[field] = "version" if sorted(shown) == sorted(guess) else "list"
        if not (shown or guess):
            self.unnamed.add(role)
        return shown or guess

    @cached_property
    def _definitions(self) -> dict[int, Any]:
        fields = self._client.request("custom_fields.json").field("custom_fields") if self._is_admin else None
        return {field["id"]: field for field in fields or ()}

    def _as_shown(self, issue: int, field: int, several: bool) -> tuple[str, ...]:
        params = {"set_filter": "1", "status_id": "*", "issue_id": str(issue), "c[]": f"cf_{field}"}
        reply = self._client.request("issues.csv", [*params.items(), ("encoding", "UTF-8")])
        row = reply.body.decode(errors="replace").partition("\n")[2]
        # The separator is that of the account's language.
        separator = row.removeprefix(str(issue))[:1]
        if reply.status != 200 or not row.startswith(str(issue)) or separator not in (",", ";", "\t"):
            return ()
        shown = storable(next(csv.reader(row.splitlines(), delimiter=separator))[-1])
        return tuple(filter(None, shown.split(", ") if several else [shown]))
