"""Who may call, and how often."""

__all__ = [
    "account_sign_in",
    "auth",
    "blinding",
    "provider",
    "provider_settings",
    "rate_limits",
    "sessions",
]
