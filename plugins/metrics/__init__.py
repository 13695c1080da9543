"""Measures of how good a subset of the features is."""
