"""Turns stored bugs into counts: filters, bins and reporting delay."""
