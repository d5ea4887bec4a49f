import pytest

from connectors.github import GitHubSettings
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers
from connectors.vocabulary.labels import issue_fields
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import make_bug
from tests.support import pipeline_for


def read(*answers, form=USUAL_FORM, labels=(), milestone="", newline="\n"):
    body = "".join(f"### {heading}\n\n{answer}\n\n" for heading, answer in answers).replace("\n", newline)
    fields = with_answers(issue_fields("", labels, milestone, "open", ""), body, form, "acme/python-widget")
    return fields["versions"], fields["components"]


@pytest.mark.parametrize(
    ("answer", "version"),
    [
        ("v0.81.1 (latest)", "0.81.1"),
        ("0.81.1", "0.81.1"),
        ("V 0.81.1.", "0.81.1"),
        ("`widget version 0.81.1, build 5f3a`", "0.81.1"),
        ("```shell\nwidget-0.81.1+g5f3a\n```", "0.81.1"),
        ("Python 3.12, widget v0.81.1", "0.81.1"),
        ("Node 20.1.0, Widget 0.81.1", "0.81.1"),
        ("- OS: Ubuntu 22.04\n- numpy: 1.26\n- widget: 0.81.1", "0.81.1"),
        ("0.81.1 on Node v20.1.0", "0.81.1"),
        ("Gadget 3.12, v0.81.1", "0.81.1"),
        ("latest (0.81.1)", "0.81.1"),
        ("Version0.81.1", "0.81.1"),
        ("Python 3.12", None),
        ("the build of 12.03.2026", None),
        ("see http://192.168.1.10/about", None),
        ("0.81.1-1ubuntu2", "0.81.1"),
        ("2.0.0-RC.1", "2.0.0-rc1"),
        ("2.0.0rc1", "2.0.0-rc1"),
        ("2024.1.0b3", "2024.1.0-b3"),
        ("3.x", "3.x"),
        ("v17 (LTS)", "17"),
        ("- [ ] 1.0\n- [X] 1.1", "1.1"),
        ("latest", None),
        ("_No response_", None),
        ("main at 5f3a901", None),
        ("I updated 3 days ago", None),
    ],
)
def test_free_text_becomes_one_version(answer, version):
    assert read(("Version", answer))[0] == ((version,) if version else ())


@pytest.mark.parametrize(
    "heading",
    [
        "Affected version(s)",
        "📦 Widget Version:",
        "What version of Widget are you using?",
        "Release",
        "Version / commit",
        "Acme Widget version",
        "Core version",
    ],
)
def test_the_usual_headings_are_told_from_those_about_other_things(heading):
    others = [
        "OS version",
        "Python version",
        "Node.js version",
        "Last working version",
        "Release notes",
        "Browser and version",
    ]
    assert read(*((other, "9.9") for other in others), (heading, "1.2"), newline="\r\n")[0] == ("1.2",)


def test_of_two_unknown_things_neither_is_guessed():
    assert read(("Core version", "1.2"), ("Plugin version", "3.4"))[0] == ()


@pytest.mark.parametrize(
    ("answer", "components"),
    [
        ("CLI", ("CLI",)),
        ("CLI (flags, output), Web UI", ("CLI", "Web UI")),
        ("- [x] API\n- [ ] CLI\n- [X] Docs", ("API", "Docs")),
        ("- [ ] API", ()),
        ("_No response_", ()),
        ("None", ()),
        ("Not sure", ()),
        ("Hard to say, it began after we moved our cluster to the new office", ()),
    ],
)
def test_components(answer, components):
    assert (
        read(("Package manager", "npm"), ("Which area(s) are affected? (Select all)", answer))[1]
        == components
    )


def test_a_heading_in_a_block_of_code_is_no_heading_and_a_stray_fence_hides_none():
    assert read(("Logs", "```\n### Version\n\n9.9\n```"), ("Version", "1.2"))[0] == ("1.2",)
    assert read(("Logs", "```\noops"), ("Version", "1.2"))[0] == ("1.2",)


@pytest.mark.parametrize("own", ["It broke.\n### Version\n9.9", "### Version\n\n9.9\n\nis what the log says"])
def test_a_heading_within_an_answer_yields_to_the_forms(own):
    assert read(("What happened?", own), ("Version", "1.2"))[0] == ("1.2",)


def test_labels_win_and_a_milestone_is_not_repeated():
    answers = ("Version", "1.2"), ("Component", "CLI")
    assert read(*answers, labels=["affects/1.1", "area/api"]) == (("1.1",), ("api",))
    assert read(*answers, milestone="v1.2")[0] == ("v1.2",)
    assert read(*answers, milestone="1.3")[0] == ("1.3", "1.2")


def test_a_source_can_name_its_own_headings_or_none():
    answers = ("Version", "1.2"), ("Which BUILD?", "7.1"), ("Component", "CLI")
    assert read(*answers, form=Form(version="which build")) == (("7.1",), ("CLI",))
    assert read(*answers, form=Form(version=[], component=[])) == ((), ())


def test_only_a_source_with_its_own_headings_starts_a_new_pull():
    usual = '{"type":"github","url":"https://api.github.com","project":"o/r","since":null,"query":null}'
    assert GitHubSettings(project="o/r").scope() == usual
    assert GitHubSettings(project="o/r", form={"version": "Build"}).scope() != usual


@pytest.mark.parametrize("flavour", ["github", "gitea"])
def test_the_answers_are_stored_and_the_body_is_not(tmp_path, flavour):
    with FLAVOURS[flavour]([make_bug(1)]) as server:
        server.bodies["1"] = (
            "### Build\n\nv7.1 on secret-host\n\n### Area\n\nSidebar\n\n### Logs\n\nsecret-log"
        )
        source = server.config | {"form": {"version": "Build"}}
        with pipeline_for(tmp_path, sources={"web": source}) as pipeline:
            pipeline.pull(PullOptions())
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("relmon.db*"))
    assert (b'"7.1"' in stored, b'"Sidebar"' in stored, b"secret-" in stored) == (True, True, False)
