"""Signing in, and giving people and devices their access."""
