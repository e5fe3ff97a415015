"""Keeps one person, and one sound under several names, on one side of every split."""

__all__ = ["copies", "splits", "twins"]
