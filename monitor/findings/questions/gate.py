"""The states on which a scheduled job can be made to fail."""

from collections.abc import Callable, Collection, Sequence

from monitor.findings.finding import Finding

_STATES: dict[str, Callable[[Finding], bool]] = {
    "regression": lambda finding: bool(finding.regression and finding.regression.confirmed),
    "watch": lambda finding: bool(finding.regression and not finding.regression.confirmed),
    "wave": lambda finding: any(wave.is_current and wave.is_one_problem for wave in finding.waves),
    "target": lambda finding: bool(finding.readiness and finding.readiness.meets_target is False),
    "open": lambda f: bool(f.readiness and f.settings.max_open and not f.readiness.keeps_limits),
}


def in_states(findings: Sequence[Finding], states: Collection[str]) -> list[tuple[Finding, str]]:
    """A job that fails on a possible rise must not pass once the rise is confirmed."""
    wanted = {*states, "regression"} if "watch" in states else states
    return [(f, state) for f in findings for state, holds in _STATES.items() if state in wanted and holds(f)]
