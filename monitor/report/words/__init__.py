"""The sentences and tables that mail, pages and the terminal share."""
