"""Replays, validates and ranks the growth models."""

from monitor.stats.study.plan import StudyOptions
from monitor.stats.study.ranking import ModelResult, Observed, Outlook, Study, compare_models

__all__ = ["ModelResult", "Observed", "Outlook", "Study", "StudyOptions", "compare_models"]
