"""The charts that are drawn as pictures."""
