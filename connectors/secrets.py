"""A secret that is kept in a file, which a deployment may rewrite at any time."""

from collections.abc import Callable

from pydantic import SecretStr


class RotatingSecret(SecretStr):
    """Read afresh at each use. `read` gives "" while the file is missing or half written."""

    def __init__(self, value: str, read: Callable[[], str]) -> None:
        super().__init__(value)
        self._read = read
        self._tried: str | None = None
        self._past = {value}

    def get_secret_value(self) -> str:
        if (value := self._read()) and value.isprintable():
            self._secret_value = value
            self._past.add(value)
        return self._secret_value


def every_value(secret: SecretStr) -> list[str]:
    """For redaction: an error may quote a value that has since been replaced."""
    return [secret.get_secret_value(), *(secret._past if isinstance(secret, RotatingSecret) else ())]


def mark_tried(secret: SecretStr | None) -> None:
    if isinstance(secret, RotatingSecret):
        secret._tried = secret.get_secret_value()


def is_untried(secret: SecretStr | None) -> bool:
    """Whether its file has changed since `mark_tried`, so that a refusal of the old value says nothing."""
    return isinstance(secret, RotatingSecret) and secret.get_secret_value() != secret._tried
