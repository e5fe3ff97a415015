"""The JSON routes, and what they read and reply with."""
