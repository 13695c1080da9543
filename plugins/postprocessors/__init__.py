"""Methods that re-rank a scorer's output, one to a file."""
