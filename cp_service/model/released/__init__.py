"""Adapters that keep models without an encoder, and what was recorded for them, in service."""
