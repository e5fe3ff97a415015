"""The queries that reports are made from."""
