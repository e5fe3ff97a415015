"""Other people's feature sets, for comparison."""

__all__ = ["paper", "rahman", "symdetector", "uwaoma", "yamnet"]
