"""Reads tracker exports and failure-data files."""

from connectors.exports.files import read_files
from connectors.exports.results import BugHistory, FailureData
from connectors.exports.settings import FileSettings

__all__ = ["BugHistory", "FailureData", "FileSettings", "read_files"]
