"""Charts, HTML, text and JSON. It shows, and computes nothing."""
