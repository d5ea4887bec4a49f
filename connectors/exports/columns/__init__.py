"""Tells what a table's columns hold, and reads their dates and numbers."""
