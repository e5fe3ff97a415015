"""When a recording began, by its tags and its name."""
