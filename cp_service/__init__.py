"""The conformal prediction service: models, evaluation, storage, web and command line."""

__all__ = ["cli", "library", "released"]
