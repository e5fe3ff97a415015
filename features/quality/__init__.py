"""How much of a recording could be heard: `survey.Survey` listens, and gives a `quality.Quality`.

The other modules each deal with one fault. Most look at the level of every 50 ms frame.
"""

__all__ = ["clipping", "quality", "survey", "tones", "true_length", "wording"]
