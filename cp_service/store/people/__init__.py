"""Wearers, who may reach them, what they and their clinicians note, and who looked."""

__all__ = ["access", "audit", "diary", "privacy", "wearers"]
