"""Whole copies of the mail's templates of earlier releases still render, together or one at a time."""

import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from monitor.report.mail.messages import MessageWriter
from tests.support import bug, findings_of, pipeline_for, week, with_regression, write_csv

COPIES = [
    pytest.param(folder, pattern, id=f"{folder.name}/{pattern}")
    for folder in sorted((Path(__file__).parent / "pages").glob("templates-*"))
    for pattern in ("**/*.*", "report.*", "parts.html", "mail.html", "notice.*", "wave.*", "**/waves.*")
    if any(folder.glob(pattern))
]
TITLE = "Printing a landscape invoice freezes the spooler"


@pytest.fixture(scope="module")
def looked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    wave = [bug(week(45) + timedelta(days=3, hours=5 * n), title=TITLE + "!" * n) for n in range(4)]
    write_csv(folder / "bugs.csv", with_regression() + wave, week(46))
    series = {"web": {"source": "web", "split_by": "component", "target": "5"}}
    with pipeline_for(
        folder, sources={"web": {"type": "file", "path": "bugs.csv"}}, series=series
    ) as pipeline:
        return pipeline.config, list(findings_of(pipeline).values())


@pytest.mark.parametrize(("folder", "pattern"), COPIES)
def test_every_message_is_still_written(looked, tmp_path, folder, pattern):
    for path in folder.glob(pattern):
        (tmp_path / path.relative_to(folder)).parent.mkdir(exist_ok=True)
        shutil.copy(path, tmp_path / path.relative_to(folder))
    config, findings = looked
    writer = MessageWriter(config.model_copy(update={"templates": tmp_path}), week(46))
    rise = ("Getting worse", "Since 13 October 2025", "Last week: 44 bugs", "target of 5 a week")
    for message, phrases in (
        (writer.report(findings, {"web": ("steady", 600)}), rise),
        (writer.alert(findings), rise),
        (writer.waves([(findings[0].waves[-1], findings[0])]), [TITLE]),
        (writer.test(), ["will arrive as this did"]),
    ):
        assert all(phrase in message.text and phrase in message.html for phrase in phrases)
        assert all(f"cid:{name}" in message.html for name in message.images)
