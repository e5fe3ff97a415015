"""Distances and kernels between sequences: DTW and global alignment."""

__all__ = ["dtw", "gak"]
