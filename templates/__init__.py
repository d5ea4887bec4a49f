"""Jinja2 templates, shipped as monitor.templates."""
