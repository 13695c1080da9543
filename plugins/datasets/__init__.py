"""Data sets that go by a name."""
