"""Records to each class's score."""
