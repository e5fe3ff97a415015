"""From recordings to the varied examples that a classifier learns from."""
