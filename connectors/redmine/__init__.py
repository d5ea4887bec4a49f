"""Redmine, from 3.4 on."""
