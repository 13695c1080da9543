"""One selection from unlabelled data: the choice, its stability, cautions, and its page."""
