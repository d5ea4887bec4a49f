import pytest

from connectors.vocabulary import (
    fold,
    is_unresolved,
    languages,
    resolution_of,
    severity_of,
    state_of,
    type_of,
)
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
    wrong = [
        word
        for meaning, _, word in languages.entries(scale)
        if lookup(word) != meaning.replace("bug", "defect") or lookup(word) not in names or not fold(word)
    ]
    assert wrong == []


@pytest.mark.parametrize("section", ["header", "state"])
def test_no_word_means_one_thing_in_one_language_and_another_in_the_next(section):
    known = languages.meanings(section)
    assert [word for meaning, _, word in languages.entries(section) if known[fold(word)] != meaning] == []


@pytest.mark.parametrize(
    ("lookup", "meaning", "words"),
    [
        (type_of, "defect", ["Production Bug", "UAT_Defect", "StoryBug", "Defect Sub-task"]),
        (type_of, "defect", ["Produktionsfehler", "线上缺陷", "本番バグ", "线上Bug", "Test Failure"]),
        (type_of, "defect", ["Błąd w programie", "Ошибка на проде", "Anomalie de recette", "Yazılım Hatası"]),
        (type_of, "task", ["Regression Test", "Debug Task", "Error Handling Task"]),
        (type_of, None, ["Debug", "Bug Bounty", "Non-Defect", "Kein Fehler", "不是缺陷", "Default", "Risk"]),
        (severity_of, "major", ["Major bug", "Sev 2 High", "High Priority", "S2 Workaround", "Высокий"]),
        (severity_of, None, ["Non-critical", "High or low"]),
        (resolution_of, "duplicate", ["Closed as duplicate", "Resolved - Duplicate", "Duplicate of #12"]),
        (resolution_of, "invalid", ["Closed (Not a Bug)", "Rejected as invalid", "Invalid Bug"]),
        (resolution_of, None, ["Possible duplicate", "Not a duplicate", "Duplicate check", "Invalid input"]),
        (type_of, "defect", ["Error de producción", "Productiefout", "Crash Report", "Fehlerbericht"]),
        (type_of, "task", ["Support request", "Test Execution"]),
        (severity_of, "critical", ["критическое", "Krytyczne", "kritische", "Критичне"]),
        (resolution_of, "duplicate", ["Duplikat von APP-1", "Дубликат задачи", "Rejected: Duplicate of 3"]),
        (resolution_of, "invalid", ["Not An Error", "Non-issue", "Ce n’est pas un bug", "No es un bug"]),
        (resolution_of, "invalid", ["Не является дефектом", "Rejected - No Defect", "Functions as Designed"]),
        (resolution_of, None, ["Tracker bug", "Has duplicate #4", "Cannot trigger bug", "No error message"]),
        (state_of, None, ["Исправление", "Выполнение", "Rozwiązanie", "Release"]),
        (state_of, "closed", ["Duplicate", "Not a bug", "Закрыта", "afgemeld"]),
        (state_of, "open", ["feedback", "Rückmeldung", "신규"]),
        (is_unresolved, True, ["", "---", "open", "reopened", "wiedereröffnet", "未处理", "Nierozwiązane"]),
    ],
)  # fmt: skip
def test_compounds_and_other_languages_are_understood(lookup, meaning, words):
    assert {word: lookup(word) for word in words} == dict.fromkeys(words, meaning)


@pytest.mark.parametrize("scale", ["severity", "resolution", "state"])
def test_words_that_differ_only_in_their_ending_mean_the_same(scale):
    stems = vocabulary._stems(scale)
    known = languages.meanings(scale).items()
    assert [word for word, meaning in known if stems[vocabulary._ENDING.sub("", word)] != meaning] == []
