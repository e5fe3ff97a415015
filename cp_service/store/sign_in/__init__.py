"""How a person or a device proves who it is: tokens, accounts, sessions and codes."""

__all__ = ["accounts", "invitations", "pairing", "phones", "sessions", "tokens"]
