"""Motion that another program wrote, in the many ways that loggers spell it."""
