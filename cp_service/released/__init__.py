"""All that exists only so that earlier releases' programs and model files keep working.

- `moved` and `moved_names` say where each released module and name is now.
- `retired` holds the released functions that the product no longer calls.
- `two_part_model` and `former.npz` are the earlier models.
- `stand_in` and `summary_records` let today's shipped model be called as those were.

Today's code calls in here in three places: `coughsure` installs the old names, `model_file` opens
the old formats, and `training` makes a `TwoPartModel` for the published methods. Nothing else may.
"""

__all__ = ["moved", "stand_in", "two_part_model"]
