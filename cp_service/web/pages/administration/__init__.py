"""Signing in, and giving people and devices their access."""

__all__ = ["admin", "entrance", "invitations", "wearer_access"]
