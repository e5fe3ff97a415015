"""A wearer's results, for the clinic: the list, the days, the nights and the diary."""
