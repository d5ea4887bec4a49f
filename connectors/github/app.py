"""Logs in as a GitHub App, whose tokens last an hour."""

from datetime import datetime, timedelta

from pydantic import SecretStr, field_validator

from connectors.clock import Clock
from connectors.errors import CredentialsRejected, TrackerError
from connectors.forge import organisation_in
from connectors.rest import RestSettings
from connectors.rest.client import Client
from connectors.rest.replies import Reply, server_time
from connectors.rest.values import moment, text
from connectors.settings import Settings

_RENEW_EARLY = timedelta(minutes=5)
GRANT_ISSUES = "Give the App read access to issues, and accept that where it is installed."


def require_allowed_ip(client: Client, reply: Reply) -> None:
    """An organisation's IP allow list refuses a good login, even for its public repositories."""
    if reply.status == 403 and "ip allow list" in str(reply.field("message")).lower():
        raise TrackerError(
            f"{client.root} refused this machine ({client.explain(reply)}). Ask the organisation to allow "
            "this machine's IP address, or read public repositories with no token and no GITHUB_TOKEN."
        )


class AppSettings(Settings):
    id: str  # the App's id, or its client id
    private_key: SecretStr

    @field_validator("id", mode="before")
    @classmethod
    def _one_word(cls, id: object) -> str:
        if isinstance(id, bool) or not isinstance(id, str | int) or len(str(id).split()) != 1:
            raise ValueError("must be the App's id or client id, from its settings page")
        return str(id).strip()

    @field_validator("private_key")
    @classmethod
    def _pem(cls, key: SecretStr) -> SecretStr:
        if "PRIVATE KEY-----" not in key.get_secret_value():
            raise ValueError('must be the text of the App\'s key, not its name: write "${file:app.pem}"')
        return key


class AppLogin:
    """Gets and renews an installation's token, with a client of its own that sends the App's JWT."""

    def __init__(self, app: AppSettings, source: RestSettings, clock: Clock) -> None:
        self._app, self._clock = app, clock
        self._client = Client(source.url, clock, self.inspect_reply)
        self._client.before_request = self._sign
        if source.client_cert:
            self._client.send_certificate(source.client_cert)
        self._project = source.project
        self._ahead = timedelta(0)  # the server's clock, of ours
        self._token = ""
        self._renew_at: datetime | None = None
        self._has_worked = False
        self.installation = 0

    def close(self) -> None:
        self._client.close()

    def token(self) -> str:
        if not self._renew_at or self._now() >= self._renew_at:
            self.installation = self.installation or self._find_installation()
            reply = self._client.request(f"app/installations/{self.installation}/access_tokens", body={})
            token = text(reply.field("token"))
            if reply.status not in (200, 201) or not (token and token.isascii() and token.isprintable()):
                if not reply.field("message"):  # not GitHub's own refusal, so it may pass
                    reason = self._client.explain(reply)
                    raise TrackerError(f"{self._client.root} gave the App no token ({reason}). Try later.")
                raise self._rejection(reply, "Check that its installation has not been suspended or removed.")
            if "issues" not in reply.data.get(
                "permissions", ["issues"]
            ):  # lists would leave them out silently
                raise TrackerError(f"The App's permissions do not include issues. {GRANT_ISSUES}")
            expires = moment(reply.data["expires_at"])
            self._renew_at = expires - min(_RENEW_EARLY, (expires - self._now()) / 2)
            self._token, self._has_worked = token, False
        return self._token

    def notice(self, reply: Reply) -> None:
        """A token that stops working is replaced. A new one may be refused for a few seconds, and is kept."""
        if reply.status == 401 and self._has_worked:
            self._renew_at = None
        self._has_worked |= reply.status != 401

    def _find_installation(self) -> int:
        owner = organisation_in(self._project)
        for holder in (f"orgs/{owner}", f"users/{owner}") if owner else (f"repos/{self._project}",):
            reply = self._client.request(f"{holder}/installation")
            if reply.status != 404:
                break
        if reply.ok:
            return int(reply.data["id"])
        raise TrackerError(
            f"{self._client.root} shows no installation of the App on '{owner or self._project}' "
            f"({self._client.explain(reply)}). Check the source's url and project, and install the App there."
        )

    def _now(self) -> datetime:
        return self._clock.now() + self._ahead

    def _sign(self) -> None:
        try:
            import cryptography  # noqa: F401  (PyJWT may be installed without it)
            import jwt
        except ImportError:
            raise TrackerError(
                "A GitHub App needs relmon's `github-app` extra. Run: pip install 'PyJWT[crypto]'"
            ) from None
        now = int(self._now().timestamp())
        claims = {"iss": self._app.id, "iat": now - 60, "exp": now + 540}  # GitHub allows ten minutes in all
        # A key that has been through an environment variable often has its line breaks spelt out.
        key = self._app.private_key.get_secret_value().replace("\\n", "\n")
        try:
            signature = jwt.encode(claims, key, algorithm="RS256")
        except (jwt.PyJWTError, ValueError, TypeError):
            raise TrackerError(
                "The source's app.private_key is not a whole RSA key without a password. "
                "Use the .pem file from the App's settings page."
            ) from None
        self._client.hide(signature)
        self._client.send_header("Authorization", f"Bearer {signature}")

    def inspect_reply(self, reply: Reply) -> None:
        if time := server_time(reply):
            self._ahead = time - self._clock.now()
        require_allowed_ip(self._client, reply)
        if reply.status == 401:
            raise self._rejection(reply, "Check the source's app.id and app.private_key.")

    def _rejection(self, reply: Reply, advice: str) -> CredentialsRejected:
        reason = self._client.explain(reply)
        return CredentialsRejected(f"{self._client.root} rejected the App's login ({reason}). {advice}")
