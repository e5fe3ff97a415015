"""What people read, as plain data: totals, nights, treatments, faults and exports."""

__all__ = ["changes", "exports", "faults", "nights", "site", "totals"]
