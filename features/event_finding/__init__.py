"""Where in a recording the sounds are."""
