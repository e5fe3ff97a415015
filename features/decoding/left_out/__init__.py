"""Fills the quiet that an encoder left out, so that it does not pass for a gap."""
