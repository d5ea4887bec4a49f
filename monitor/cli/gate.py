"""--fail-on, and the exit code of the commands that take it."""

import logging
import sys
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NoReturn

import click

from connectors.errors import InputError
from monitor.cli.options import Decorator

if TYPE_CHECKING:
    from monitor.config.sections import Config
    from monitor.findings import Finding

log = logging.getLogger(__name__)

_REASONS = {
    "regression": "has a regression",
    "watch": "has a possible rise",
    "wave": "has a wave of reports",
    "target": "has not reached its target",
    "open": "has more open bugs than are allowed",
}


def _states(context: click.Context, option: click.Parameter, values: Sequence[str]) -> set[str]:
    states = {word.strip().lower() for value in values for word in value.split(",")}
    if unknown := sorted(states - set(_REASONS)):
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(_REASONS)}.")
    return states


fail_on_option: Decorator = click.option(
    "--fail-on", multiple=True, callback=_states, metavar="STATE,...",
    help=f"Exit 3 if a series is in one of these states: {', '.join(_REASONS)}.",
)  # fmt: skip


def require_target(config: "Config", states: Collection[str]) -> None:
    """A gate that cannot close would pass in silence."""
    if "target" in states and not any(series.target for series in config.series.values()):
        raise InputError("--fail-on target needs a target: a series' `target` key, or `analyze --target`.")
    if "open" in states and not any(series.max_open for series in config.series.values()):
        raise InputError("--fail-on open needs limits: a series' `max_open` key, or `analyze --max-open`.")


def finish(findings: Sequence["Finding"], states: Collection[str], ok: bool) -> NoReturn:
    """Failed work comes first, since the states may then be out of date."""
    from monitor.findings.questions.gate import in_states
    from monitor.report.words.readiness import DOUBTS

    found = in_states(findings, states)
    for finding, state in found:
        reason, doubt = _REASONS[state], finding.readiness.doubt if finding.readiness else None
        if doubt and state in ("target", "open"):
            reason = f"cannot be shown to be ready: {DOUBTS[doubt]}"
        elif state == "target" and not (finding.assessment and finding.assessment.target):
            reason = "has too little data to show that it has reached its target"
        log.error("--fail-on: %s %s.", finding.name, reason)
    sys.exit(1 if not ok else 3 if found else 0)
