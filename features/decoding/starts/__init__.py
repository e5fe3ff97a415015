"""When a recording began, by its tags and its name."""

__all__ = ["start_tags", "start_time", "written_times"]
