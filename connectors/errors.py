"""Failures that are shown to the user as they are. Their text holds no secret."""


class InputError(ValueError):
    """A config, file, address or option that cannot be used. The message names the cause and the fix."""


class TrackerError(Exception):
    """A pull that failed and may work later. The message names the cause and the fix."""


class CredentialsRejected(TrackerError):
    """The tracker refused the login. Trying again could lock the account."""


class Blocked(TrackerError):
    """The tracker shuts this machine out for an hour, and each further request starts the hour again."""
