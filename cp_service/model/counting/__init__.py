"""Events to counts, bouts and an estimate with an interval."""
