"""The relmon command."""
