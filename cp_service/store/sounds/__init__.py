"""What was heard, and when: clips, events, and the time that was monitored."""

__all__ = ["clips", "clocks", "events", "intervals", "model_rates", "sources"]
