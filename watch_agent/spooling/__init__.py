"""The private folder in which clips, events and intervals wait for the service."""
