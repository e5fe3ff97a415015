"""OpenID Connect's authorization code flow, with PKCE.

An attempt is one random secret, which the browser keeps. Its state, nonce and code verifier are
derived from that, so any process can finish it, and the service needs no key of its own.
"""

import hmac
import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from coughsure.cp_service.store.sign_in.accounts import Identity
from coughsure.cp_service.web.access.provider_settings import ProviderSettings, is_protected
from coughsure.cp_service.web.errors import RefusalError

# Neither "none" nor a shared key: only the provider may be able to sign.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")
_TIMEOUT_S = 5
_CLOCK_LEEWAY_S = 60
_METADATA_LIFETIME_S = 3600
_MAX_SUBJECT_LENGTH = 255


class Provider:
    """It is first asked at a sign-in, so devices upload whether or not it is up."""

    def __init__(self, settings: ProviderSettings) -> None:
        self._settings = settings
        self._metadata: dict[str, Any] = {}
        self._stale_at = 0.0

    def authorization_url(self, attempt: str, callback: str) -> str:
        with _reporting_failures(), self._client(callback) as client:
            url, _ = client.create_authorization_url(
                self._discover()["authorization_endpoint"],
                state=_derive(attempt, "state"),
                nonce=_derive(attempt, "nonce"),
                code_verifier=_derive(attempt, "verifier"),
            )
        return url

    def identify(self, attempt: str, callback: str, answer: Mapping[str, str]) -> Identity:
        """Who signed in, given the query with which the provider sent the browser back."""
        state = answer.get("state", "").encode()
        if not (attempt and hmac.compare_digest(state, _derive(attempt, "state").encode())):
            raise RefusalError(400, "this sign-in took too long, or began elsewhere: start again")
        if answer.get("iss", self._settings.issuer) != self._settings.issuer:
            raise _refusal("the answer names another issuer")
        if not answer.get("code"):
            raise _refusal(f"the provider answered {answer.get('error', '')[:60]!r}")
        with _reporting_failures():
            tokens = self._redeem(answer["code"], _derive(attempt, "verifier"), callback)
            claims = self._verify(tokens, _derive(attempt, "nonce"))
        subject = claims["sub"]
        is_text = isinstance(subject, str) and subject.isprintable()
        if not (is_text and 0 < len(subject) <= _MAX_SUBJECT_LENGTH):
            raise _refusal("the ID token's subject is not 1 to 255 printable characters")
        name = claims.get("name") or claims.get("preferred_username") or claims.get("email") or ""
        return Identity(self._settings.issuer, subject, str(name))

    def _redeem(self, code: str, verifier: str, callback: str) -> Mapping[str, Any]:
        metadata, settings = self._discover(), self._settings
        methods = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
        with self._client(callback) as client:
            auth = client.client_auth("client_secret_post")
            if "client_secret_basic" in methods:  # RFC 6749 has both parts percent-encoded.
                auth = (quote(settings.client_id, safe=""), quote(settings.client_secret, safe=""))
            return client.fetch_token(
                metadata["token_endpoint"],
                grant_type="authorization_code",
                code=code,
                code_verifier=verifier,
                auth=auth,
                allow_redirects=False,
            )

    def _verify(self, tokens: Mapping[str, Any], nonce: str) -> Mapping[str, Any]:
        if not isinstance(tokens.get("id_token"), str):
            raise _refusal("the provider sent no ID token")
        # Fetched each time, so a key that the provider adds or withdraws counts at once.
        keys = KeySet.import_key_set(_fetch(self._discover()["jwks_uri"]))
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        token = jwt.decode(tokens["id_token"], keys, registry=registry)
        issuer, client_id = self._settings.issuer, self._settings.client_id
        claims = CodeIDToken(
            token.claims,
            token.header,
            {
                "iss": {"essential": True, "values": [issuer]},
                "aud": {"essential": True, "values": [client_id]},
            },
            {"nonce": nonce, "client_id": client_id, "access_token": tokens.get("access_token")},
        )
        claims.validate(leeway=_CLOCK_LEEWAY_S)
        return claims

    def _discover(self) -> dict[str, Any]:
        if time.monotonic() >= self._stale_at:
            issuer = self._settings.issuer
            metadata = _fetch(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
            if (named := metadata.get("issuer")) != issuer:
                raise _outage(f"it calls itself {named!r}, and COUGHSURE_OIDC_ISSUER must match")
            if unfit := [name for name in _ENDPOINTS if not is_protected(metadata.get(name))]:
                raise _outage(f"it gives no https:// address for {', '.join(unfit)}")
            self._metadata, self._stale_at = metadata, time.monotonic() + _METADATA_LIFETIME_S
        return self._metadata

    def _client(self, callback: str) -> Any:
        return OAuth2Session(
            self._settings.client_id,
            self._settings.client_secret,
            scope="openid profile email",
            redirect_uri=callback,
            code_challenge_method="S256",
            default_timeout=_TIMEOUT_S,
        )


def _derive(attempt: str, purpose: str) -> str:
    return hmac.new(attempt.encode(), purpose.encode(), "sha256").hexdigest()


def _fetch(url: str) -> Any:
    reply = requests.get(url, timeout=_TIMEOUT_S, allow_redirects=False)
    if reply.status_code != requests.codes.ok or not isinstance(document := reply.json(), dict):
        raise _outage(f"{url} gave status {reply.status_code} and no JSON object")
    return document


@contextmanager
def _reporting_failures() -> Iterator[None]:
    """Only a failure's kind is logged, since a provider's own words could quote a secret."""
    try:
        yield
    except requests.RequestException as error:
        raise _outage(type(error).__name__) from None
    except JoseError as error:
        raise _refusal(f"the ID token is not valid: {str(error)[:100]!r}") from None
    except AuthlibBaseError as error:
        raise _refusal(f"the provider answered {str(error.error)[:60]!r}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise _refusal(f"the provider's answer is malformed ({type(error).__name__})") from None


def _refusal(cause: str) -> RefusalError:
    logging.getLogger(__name__).warning("a sign-in was refused: %s", cause)
    return RefusalError(401, "your clinic's provider did not confirm who you are: start again")


def _outage(cause: str) -> RefusalError:
    logging.getLogger(__name__).error("the sign-in provider cannot be used: %s", cause)
    message = "your clinic's sign-in provider cannot be used just now: try again shortly"
    return RefusalError(503, message, headers={"Retry-After": "10"})
