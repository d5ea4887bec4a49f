"""relmon analyze"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.gate import fail_on_option, finish, require_target
from monitor.cli.options import (
    GroupedCommand,
    comparison_options,
    example,
    file_options,
    json_option,
    series_options,
)

if TYPE_CHECKING:
    from monitor.config.sections import Config
    from monitor.findings import Finding


@click.command(
    cls=GroupedCommand,
    epilog=example(
        "relmon analyze https://github.com/OWNER/REPO",
        "relmon analyze export.csv --filter 'severity>=major' --split-by version",
        "relmon analyze failures.dat --models all",
    ),
)
@click.argument("targets", metavar="FILE_OR_URL...", nargs=-1, required=True)
@series_options
@click.option(
    "--split-by",
    metavar="FIELD",
    help="Add a series for each version, fix_version, component, severity or project.",
)
@click.option(
    "--target", metavar="RATE", help="The failure rate to reach: per period, or per unit of any exposure."
)
@click.option(
    "--max-open",
    multiple=True,
    metavar="LEVEL=N,...",
    help="The open bugs allowed, as in blocker=0,critical=2.",
)
@click.option("--due", metavar="DATE", help="When the release is due, for its chance of being ready by then.")
@click.option(
    "--output", metavar="DIR", help="Where to write the report. relmon-report by default; none with --json."
)
@click.option("--full", is_flag=True, help="List the tracker whole again, in place of only what has changed.")
@json_option
@fail_on_option
@file_options
@comparison_options
def analyze(targets: tuple[str, ...], as_json: bool, full: bool, fail_on: set[str], **flags: Any) -> None:
    """Assess a tracker or a file, with no config.

    Paste a project or search address from your tracker, or name exports or failure data.
    """
    from monitor.cli.inputs import one_off_pipeline, pull_and_assess

    if not as_json:
        flags["output"] = flags["output"] or "relmon-report"
    with one_off_pipeline(targets, flags) as pipeline:
        require_target(pipeline.config, fail_on)
        findings = pull_and_assess(pipeline, flags["as_of"], full=full)
        index = pipeline.write_pages(findings, standalone=True) if flags["output"] else None
        if as_json:
            from monitor.report.data.findings import findings_json

            print(findings_json(findings))
        else:
            _show(findings, pipeline.config, index)
    finish(findings, fail_on, ok=not any(finding.source.problem for finding in findings))


def _show(findings: list["Finding"], config: "Config", index: Path | None) -> None:
    from monitor.report.pages.lists import can_be_embedded
    from monitor.report.terminal.console import say
    from monitor.report.terminal.findings import show_results
    from monitor.report.words.summary import page_name

    show_results(findings, config, index, comparisons=True)
    if index and can_be_embedded(findings[0]):
        page = index.parent / "series" / f"{page_name(findings[0].name)}.html"
        say(f"One file to pass on: {page.absolute()}")
