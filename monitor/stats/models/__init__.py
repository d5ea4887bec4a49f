"""Reliability growth models and their fitting."""
