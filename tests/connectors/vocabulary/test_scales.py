import pytest

from connectors.vocabulary import fold, resolution_of, severity_of, type_of
from connectors.vocabulary import scales as vocabulary


@pytest.mark.parametrize(
    ("meaning", "words"),
    [
        ("blocker", ["Highest", "P0", "P1 - Blocker", "LA PLUS ELEVEE", "ﾌﾞﾛｯｶｰ"]),
        ("critical", ["1 - Critical", "Sev1", "SEV-1", "Severity 1", "Priority: P1", "Crítica", "🔥 urgent"]),
        ("major", ["S2 (Serious)", "2-High", "3. Major", "priority/high", " hoch ", "高", "Severe"]),
        ("minor", ["S4", "Pri 4", "Low (P3)"]),
        (None, ["", "--", "N/A", "enhancement", "Undefined", "3", "P10", "not critical"]),
    ],
)
def test_severities_are_found_however_they_are_dressed(meaning, words):
    assert {word: severity_of(word) for word in words} == dict.fromkeys(words, meaning)


def test_an_issue_of_several_types_is_a_defect_if_one_is():
    words = ["Feature Request;Bug", "type: bug", "Sous-tâche", "New  Feature", "Not a bug", "バグ", "ハク"]
    assert list(map(type_of, words)) == ["defect", "defect", "task", "enhancement", None, "defect", None]


def test_only_a_report_judged_not_to_be_a_bug_is_invalid():
    words = ["Not A Problem", "NOTABUG", "Cannot Reproduce", "Won’t Fix", "NOT_PLANNED", "Unresolved", " ---"]
    expected = ["invalid", "invalid", "worksforme", "wontfix", "wontfix", None, None]
    assert list(map(resolution_of, words)) == expected


@pytest.mark.parametrize(
    ("scale", "names", "lookup"),
    [
        ("severity", vocabulary.SEVERITIES, severity_of),
        ("type", vocabulary.TYPES, type_of),
        ("resolution", vocabulary.RESOLUTIONS, resolution_of),
    ],
)
def test_every_listed_word_has_its_one_meaning(scale, names, lookup):
    for name in names:
        words = [name, *vocabulary._WORDS[scale][name].split("|")]
        assert [word for word in words if lookup(word) != name or not fold(word)] == []
