"""What the records show: the rules that choose a setting, comparisons and statistics."""
