"""What every package needs, and has nothing to do with sound. Standard library only."""
