"""The content of each message, and its packing as mail."""
