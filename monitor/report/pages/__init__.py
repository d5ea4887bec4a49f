"""The index and the series pages."""
