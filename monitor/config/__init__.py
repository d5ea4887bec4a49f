"""The config: its sections, and reading it from a file."""
