"""The watch agent: motion, trigger, recorder, spool, sync. Standard library and NumPy only."""

from coughsure.features.support.moved import keep_old_names

keep_old_names()
