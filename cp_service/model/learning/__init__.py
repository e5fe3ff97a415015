"""Labelled clips to a trained model."""
