"""Errors, text, memory, interrupts and whole-file output, which know nothing of the rest."""
