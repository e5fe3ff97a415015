"""Released functions that the product no longer calls, with a file for each area.

Nothing imports them but the tables in `moved` and `moved_names`.
"""
