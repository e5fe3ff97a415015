"""Finds labelled recordings: in ESC-50, in a manifest, or beside their label tracks."""
