"""Events to counts, bouts and an estimate with an interval."""

__all__ = [
    "bands",
    "bouts",
    "change",
    "count_rule",
    "estimates",
    "fixed_rule",
    "reviewed",
    "sounds",
    "sufficiency",
]
