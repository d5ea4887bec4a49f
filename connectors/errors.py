"""Failures that are shown to the user as they are. Their text holds no secret."""


class InputError(ValueError):
    """A config, file, URL or option that cannot be used. The message names the cause and the fix."""


class TrackerError(Exception):
    """A pull that failed and may work later. The message names the cause and the fix."""

    def __init__(self, message: str, *, wants_token: bool = False) -> None:
        super().__init__(message)
        self.wants_token = wants_token  # a token, or a better one, may mend it


class CredentialsRejected(TrackerError):
    """The tracker refused the login. Servers do that by mistake, so the client asks again before raising.

    It does not when the refusal is `certain`. A login that `may_lock` an account, as a password can,
    is sent only once more, and never again unasked.
    """

    def __init__(self, message: str, *, certain: bool = False, may_lock: bool = False) -> None:
        super().__init__(message, wants_token=True)
        self.certain, self.may_lock = certain, may_lock


class Blocked(TrackerError):
    """The tracker shuts this machine out for an hour, and each further request starts the hour again."""


class TransientError(Exception):
    """An attempt that failed in a way that a second one may not. It never leaves the HTTP client."""

    def __init__(
        self, problem: str, state: str = "keeps failing", advice: str = "", *, wants_token: bool = False
    ) -> None:
        super().__init__(problem)
        self.state, self.wants_token = state, wants_token
        self.advice = advice or "Check the source's url and the network, or try again later."


PassingFault = TransientError  # its name in the manual of 1.1.0
