"""Reads trackers and files into normalised bug records."""
