import sys
from datetime import timedelta

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from connectors.errors import CredentialsRejected, TrackerError
from connectors.github import GitHubSettings
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.github import GitHub
from tests.connectors.standins.server import Response, rate_limited, utc_text
from tests.connectors.support import NOW, FakeClock, is_listing, make_bug, make_bugs, on_listing, pull
from tests.support import pipeline_for, stored_ids


@pytest.fixture(scope="module")
def key():
    return rsa.generate_private_key(65537, 2048)


@pytest.fixture(scope="module")
def app(key):
    form = serialization.PrivateFormat.TraditionalOpenSSL  # as GitHub hands them out
    pem = key.private_bytes(serialization.Encoding.PEM, form, serialization.NoEncryption())
    return {"id": 42, "private_key": pem.decode()}


class GitHubWithApp(GitHub):
    """Its tokens work from 3 s after they are made until an hour after."""

    def __init__(self, key, *args, **kwargs):
        super().__init__(*args, token="none yet", **kwargs)
        self.key, self.tokens, self.permissions = key.public_key(), {}, {"issues": "read"}

    @property
    def config(self):
        return {"type": self.type, "url": self.url, "project": self.project}

    def _accepts(self, token):
        return token in self.tokens and 3 <= (self.now() - self.tokens[token]).total_seconds() < 3600

    def respond(self, request, path):
        offered = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if path == "/installation/repositories" and self._accepts(offered):
            return Response(200, {"repositories": [self._repository_row(one) for one in self._visible()]})
        if not path.endswith(("/installation", "/access_tokens")):
            return super().respond(request, path)
        claims = jwt.decode(offered, self.key, ["RS256"], options={"verify_exp": False, "verify_iat": False})
        now = self.now().timestamp()
        if claims["iss"] != "42" or not claims["iat"] <= now < claims["exp"] <= now + 600:
            return Response(401, {"message": "A JSON web token could not be decoded"})
        if (request.method, path) == ("POST", "/app/installations/7/access_tokens"):
            token = f"ghs_{len(self.tokens)}_" + "x" * 500
            self.tokens[token] = self.now()
            expires = utc_text(self.now() + timedelta(hours=1))
            return Response(201, {"token": token, "expires_at": expires, "permissions": self.permissions})
        is_installed = path in (f"/repos/{self.project}/installation", f"/orgs/{self.owner}/installation")
        return Response(200, {"id": 7}) if is_installed else Response(404, {"message": "Not Found"})


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def server(key, clock):
    with GitHubWithApp(key, make_bugs(20), page_cap=3, now=clock.now) as server:
        yield server


def test_the_token_is_renewed_before_it_expires_during_a_long_pull(server, clock, app):
    expired, delayed = [], set()

    def slow(request):
        if is_listing(request):
            made = server.tokens[request.headers["Authorization"].split()[1]]
            expired.append(clock.now() - made >= timedelta(hours=1))
            if request.target not in delayed:
                delayed.add(request.target)
                return rate_limited(590)
        return None

    server.fault = slow
    assert len(pull(server, clock, app=app)) == 20
    assert clock.now() - NOW > timedelta(hours=1)
    assert (len(server.tokens), any(expired)) == (2, False)


def test_a_token_that_is_withdrawn_early_is_replaced(server, clock, app):
    server.fault = on_listing(3, server.tokens.clear)
    assert len(pull(server, clock, app=app)) == 20


@pytest.mark.parametrize("minutes", [-30, 30])
def test_a_wrong_local_clock_is_allowed_for(server, clock, app, minutes):
    server.now = lambda: clock.now() + timedelta(minutes=minutes)
    assert (len(pull(server, clock, app=app)), len(server.tokens)) == (20, 1)


def test_an_organisation_is_what_the_installation_was_given_and_a_new_token_is_no_new_account(
    tmp_path, server, clock, app
):
    (tmp_path / "app.pem").write_text(app["private_key"])
    server.put(make_bug(21, project="acme/app"))
    source = server.organisation | {"app": {"id": 42, "private_key": "${file:app.pem}"}}
    with pipeline_for(tmp_path, clock, sources={"web": source}) as pipeline:
        first, second = (pipeline.pull(PullOptions())[0] for _ in range(2))
        assert (second.error, second.listing, len(stored_ids(pipeline))) == (None, first.listing, 21)
    assert "logged in as an App" in second.description


def test_each_mistake_is_named(server, clock, app, monkeypatch):
    with pytest.raises(CredentialsRejected, match=r"app\.id"):
        pull(server, clock, app=app | {"id": 43})
    with pytest.raises(TrackerError, match="no installation of the App on 'acme/other'"):
        pull(server, clock, app=app, project="acme/other")
    with pytest.raises(TrackerError, match="not a whole RSA key"):
        pull(server, clock, app=app | {"private_key": app["private_key"][:200]})
    with pytest.raises(ValueError, match=r"\$\{file:app.pem\}"):
        GitHubSettings(project="o/r", app=app | {"private_key": "app.pem"})
    with pytest.raises(ValueError, match="not both"):
        GitHubSettings(project="o/r", app=app, token="x")
    monkeypatch.setitem(sys.modules, "jwt", None)
    with pytest.raises(TrackerError, match=r"`github-app` extra. Run: pip install 'PyJWT\[crypto\]'"):
        pull(server, clock, app=app)


def test_a_gateways_page_in_place_of_a_token_rejects_no_login(server, clock, app):
    server.fault = lambda request: Response(404, "<html>No backend") if request.method == "POST" else None
    with pytest.raises(TrackerError, match="gave the App no token") as raised:
        pull(server, clock, app=app)
    assert not isinstance(raised.value, CredentialsRejected)


def test_a_token_that_the_server_echoes_reaches_no_message(server, clock, app):
    server.fault = lambda r: Response(400, {"message": r.headers["Authorization"]}) if is_listing(r) else None
    with pytest.raises(TrackerError, match=r"Bearer \*\*\*\)"):
        pull(server, clock, app=app)


def test_an_app_that_may_not_read_issues_is_told_so(server, app, clock):
    server.permissions = {"pull_requests": "read"}
    with pytest.raises(TrackerError, match="permissions do not include issues"):
        pull(server, clock, app=app)
