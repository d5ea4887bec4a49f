"""Turns a table into failure data or exposure."""
