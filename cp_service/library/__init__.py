"""What `import coughsure` offers, and what the commands call: counting, predicting and scoring."""
