"""Labelled clips to a model's strata and counting rule, at first and at a site."""
