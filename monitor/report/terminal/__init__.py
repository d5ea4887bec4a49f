"""Each command's answer, as text or JSON."""
