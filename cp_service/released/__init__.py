"""All that exists only so that earlier releases' programs and model files keep working.

Today's code calls in here in two places: `coughsure` installs the old module names of `moved`, and
`model_file` opens the old formats. Nothing else may, and nothing new belongs here.
"""
