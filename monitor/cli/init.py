"""relmon init"""

import os
from pathlib import Path

import click

from connectors.errors import InputError
from monitor.cli.options import config_option, example, type_option


@click.command(
    short_help="Write a short config for a tracker.",
    epilog=example("relmon init https://issues.apache.org/jira/projects/KAFKA"),
)
@click.argument("target", metavar="[URL]", required=False)
@type_option
@config_option
def init(target: str | None, tracker: str | None, config_path: Path) -> None:
    """Write a short config, from a tracker's address or an export's name."""
    import json

    from connectors.registry import settings_class
    from monitor.cli.flags import one_off_document
    from monitor.report.rendering import Templates

    def quoted(value: object) -> str:
        # JSON is YAML too. The doubled $ keeps pasted text from being read as a variable.
        return json.dumps(value, ensure_ascii=False, default=str).replace("${", "$${")

    if target and "://" not in target:
        if not Path(target).exists():
            raise InputError(f"{target} is neither a file nor an address that starts with https://")
        target = str(Path(target).absolute())
    if tracker and not target:
        raise InputError("--type goes with a tracker's address. Paste that too.")
    document = one_off_document([target or "https://github.com/OWNER/REPO"], {"tracker": tracker})
    ((name, source),) = document["sources"].items()
    filters = document["series"][name]["filter"]
    hint = "" if source["type"] == "file" else settings_class(source["type"]).login_hint
    text = Templates().render(
        "config.txt", name=name, source=source, filters=filters, login_hint=hint, quoted=quoted
    )
    try:
        # Only its owner may read it, since people do paste tokens into it.
        descriptor = os.open(config_path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(
            f"{config_path} exists already, and is left as it is. Name another with --config."
        ) from None
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text + "\n")
    told = f"Its source has the type {source['type']}." if target else "Name your tracker in it."
    click.echo(f"Wrote {config_path}. {told} Next, run: relmon check")
