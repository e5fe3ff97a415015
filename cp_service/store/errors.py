"""What the store raises."""

from coughsure.features.support.errors import CoughsureError


class ConflictError(CoughsureError):
    """An upload's id already belongs to something else."""


class NotFoundError(CoughsureError):
    """Nothing has this id."""
