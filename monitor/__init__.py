"""The public Python API of relmon."""
