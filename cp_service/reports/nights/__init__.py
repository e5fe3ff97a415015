"""One night with all of its sounds, from files or from the database."""
