"""The Flask service."""

__all__ = ["access", "app", "pages", "serving"]
