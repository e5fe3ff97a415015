"""Other people's feature sets, for comparison."""
