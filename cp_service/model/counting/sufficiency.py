"""The one rule for when a period was monitored too briefly to have a rate."""

# A few coughs in less time than this make a rate that dwarfs every other.
LEAST_HOURS = 0.25
TOO_LITTLE_WARNING = "Under 15 minutes were monitored, which is too little for a rate."


def is_too_little(monitored_hours: float) -> bool:
    """Pages then show the rate as unknown. Exports keep the figure, and flag it."""
    return monitored_hours < LEAST_HOURS
