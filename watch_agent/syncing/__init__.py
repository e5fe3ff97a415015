"""Pairing with the service, and sending it what is in the spool."""

__all__ = ["client", "pairing", "sync"]
