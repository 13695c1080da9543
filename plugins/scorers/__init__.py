"""Methods that score features, one to a file."""
