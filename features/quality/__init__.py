"""How much of a recording could be heard: `survey.Survey` listens, and gives a `quality.Quality`.

The other modules each look for one fault, in the level of every 50 ms frame.
"""

__all__ = ["clipping", "quality", "survey", "true_length", "wording"]
