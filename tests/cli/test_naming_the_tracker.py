"""--type, for an address that could be more than one tracker's."""

import pytest

from monitor.config.load import load_config
from tests.connectors.standins.flavours import FLAVOURS

AMBIGUOUS = "https://h.example/projects/APP"


@pytest.mark.parametrize(("flags", "kind"), [([], "jira"), (["--type", "GitHub"], "github")])
def test_the_named_tracker_reads_the_address(relmon, tmp_path, flags, kind):
    assert relmon("init", AMBIGUOUS, *flags).exit_code == 0
    (source,) = load_config(tmp_path / "relmon.yaml").sources.values()
    assert source.type == kind


@pytest.mark.parametrize(
    "command", [["analyze"], ["init"], ["backtest"], ["certify", "target", "--intensity", "1"]]
)
@pytest.mark.parametrize(
    ("target", "kind", "cause"),
    [
        (AMBIGUOUS, "trac", "--type must be one of "),
        (AMBIGUOUS, "bugzilla", "Paste the URL of a Bugzilla product"),
        (__file__, "jira", "not with a file"),
    ],
    ids=["unknown", "not its address", "file"],
)
def test_a_type_that_cannot_apply_is_refused(relmon, command, target, kind, cause):
    result = relmon(*command, target, "--type", kind)
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_wrong_guess_points_to_the_flag(relmon):
    with FLAVOURS["bugzilla"]() as server:
        result = relmon("analyze", f"{server.origin}/owner/app")
    assert result.exit_code == 1
    assert "read as type github; name any other tracker with --type" in result.stderr
