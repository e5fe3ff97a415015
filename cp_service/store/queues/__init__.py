"""Uploads that wait to be scored: clips, and long recordings from their first piece on."""
