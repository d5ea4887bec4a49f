"""Gets messages out: the outbox, SMTP and chat."""
