"""The watch agent: it follows motion, records, spools and syncs, with NumPy alone."""
