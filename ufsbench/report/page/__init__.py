"""The report's page, and the files beside it."""
