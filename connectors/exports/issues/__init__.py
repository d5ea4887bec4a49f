"""Turns a list of issues into bugs."""
