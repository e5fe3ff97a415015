"""The whole path in one run: a staged scene, the real agent and service, a clinician's query."""

__all__ = ["dashboard", "recorder", "walkthrough"]
