"""Which OpenID Connect provider to trust. It comes from the environment, as it has a secret."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from coughsure.features.support.errors import CoughsureError

LOOPBACK = {"127.0.0.1", "::1", "localhost"}
_VARIABLES = ("COUGHSURE_OIDC_ISSUER", "COUGHSURE_OIDC_CLIENT_ID", "COUGHSURE_OIDC_CLIENT_SECRET")


@dataclass(frozen=True)
class ProviderSettings:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)


def read_provider_settings(environment: Mapping[str, str]) -> ProviderSettings | None:
    """None if no provider is set."""
    given = {name: environment.get(name, "").strip() for name in _VARIABLES}
    if not any(given.values()):
        return None
    if missing := [name for name, value in given.items() if not value]:
        raise CoughsureError(f"signing in through a provider also needs {' and '.join(missing)}")
    settings = ProviderSettings(*given.values())
    if not is_protected(settings.issuer) or set(settings.issuer) & set("?#@"):
        raise CoughsureError(
            "COUGHSURE_OIDC_ISSUER must be an https:// address with no password, query or fragment"
        )
    return settings


def is_protected(url: object) -> bool:
    """Whether what is sent to this address is encrypted, or stays on the machine."""
    try:
        parts = urlsplit(str(url))
    except ValueError:
        return False
    if parts.scheme == "http":
        return parts.hostname in LOOPBACK
    return parts.scheme == "https" and bool(parts.hostname)
