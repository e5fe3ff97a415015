"""The watch agent: it follows motion, records, spools and syncs, with NumPy alone."""

from coughsure.features.support.moved import keep_old_names

keep_old_names()
