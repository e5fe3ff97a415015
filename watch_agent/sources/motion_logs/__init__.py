"""Motion that another program wrote, in the many ways that loggers spell it."""

__all__ = ["json_lines", "motion_file", "units", "written_times"]
