"""The one ordered list of what is said about a series. The mail, the terminal and the pages all render it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.words.backlog import open_words, serious_words
from monitor.report.words.context import change_words, mute_words, muted_rise_words, trouble_words
from monitor.report.words.models import prediction_words
from monitor.report.words.outlook import forecast_words, season_words
from monitor.report.words.readiness import (
    answer_words,
    chance_words,
    limit_words,
    remaining_words,
    target_words,
)
from monitor.report.words.trend import level_words, rise_words, subset_rise_words, trend_words
from monitor.store.runs import Verdicts
from monitor.wording import one_line

# An output gives each section its own place and look, and need know nothing else of a sentence.
Section = Literal["trouble", "answer", "news", "level", "backlog", "outlook", "trend", "note"]


@dataclass(frozen=True)
class Sentence:
    name: str
    section: Section
    text: str  # empty where there is nothing to say


def sentences_about(finding: Finding, zone: ZoneInfo, previous: Verdicts) -> tuple[Sentence, ...]:
    """Word a finding. A row's function gives one text, several or none."""

    def if_assessed(words: Callable[[Assessment], str]) -> str:
        return words(finding.assessment) if finding.assessment else ""

    rows: list[tuple[str, Section, str | Sequence[str]]] = [
        ("trouble", "trouble", trouble_words(finding, zone)),
        ("muted_rise", "trouble", muted_rise_words(finding)),
        ("answer", "answer", answer_words(finding)),
        ("limit", "answer", limit_words(finding)),
        ("target", "answer", if_assessed(target_words)),
        ("chance", "answer", chance_words(finding)),
        ("rise", "news", rise_words(finding)),
        ("subset_rise", "news", subset_rise_words(finding)),
        ("level", "level", level_words(finding)),
        ("season", "level", if_assessed(season_words)),
        ("open", "backlog", open_words(finding)),
        ("serious", "backlog", serious_words(finding)),
        ("forecast", "outlook", forecast_words(finding)),
        ("prediction", "outlook", prediction_words(finding)),
        ("remaining", "outlook", if_assessed(remaining_words)),
        ("trend", "trend", if_assessed(trend_words)),
        ("change", "note", change_words(finding, previous)),
        ("mute", "note", mute_words(finding.mute)),
        ("warning", "note", finding.warnings),
    ]
    return tuple(
        Sentence(name, section, one_line(text))
        for name, section, said in rows
        for text in ([said] if isinstance(said, str) else said or [""])
    )
