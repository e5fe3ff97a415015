"""Distances and kernels between sequences: DTW and global alignment."""
