"""Replays, validates and ranks the growth models."""

from monitor.stats.study.options import StudyOptions
from monitor.stats.study.ranking import compare_models
from monitor.stats.study.results import ModelResult, Observed, Outlook, Study

__all__ = ["ModelResult", "Observed", "Outlook", "Study", "StudyOptions", "compare_models"]
