"""Labelled recordings, for training and for measuring: loaded, split, varied and simulated."""
