"""The wearer's own pages, made for a phone, and the recorder."""
