"""Whether a rate has changed, and so whether a treatment works."""
