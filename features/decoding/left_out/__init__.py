"""Fills the quiet that an encoder left out, so that it does not pass for a gap."""

__all__ = ["amr_quiet", "opus_quiet"]
