"""What `import coughsure` offers, and what the commands call: counting, predicting and scoring."""

__all__ = ["answers", "counting", "results", "scoring", "tables", "words"]
