"""What the pages share: who may open one, what it may be asked, and its words and charts."""

__all__ = ["geometry", "guard", "queries", "wording"]
