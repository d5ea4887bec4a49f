"""Reads tracker exports and failure-data files."""
