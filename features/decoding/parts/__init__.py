"""Finds the recordings that were joined into one file, and where each one's sound truly ends.

`split.parts_of` is the way in. It needs no decoder, so that the agent can use it.
"""

__all__ = ["split"]
