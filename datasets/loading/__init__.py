"""Finds labelled recordings: in ESC-50, in a manifest, or beside their label tracks."""

__all__ = [
    "clips",
    "download",
    "esc50",
    "label_tracks",
    "labelled_folders",
    "manifest",
    "parallel",
    "records",
]
