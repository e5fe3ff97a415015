"""Our own description of a sound: its frames, sequence, summaries and picture."""
