"""Turns a file's bytes into a table."""
