"""Audio bytes to samples, frames and summaries. No models, no HTTP, no storage."""

from coughsure.features.support.moved import keep_old_names

keep_old_names()
