"""Reads tracker exports and failure-data files."""

from connectors.exports.failures.rows import FailureData
from connectors.exports.files import BugHistory, read_files
from connectors.exports.settings import FileSettings

__all__ = ["BugHistory", "FailureData", "FileSettings", "read_files"]
