"""The conformal prediction service: models, evaluation, storage, web and command line."""

from coughsure.features.support.moved import keep_old_names

keep_old_names()
