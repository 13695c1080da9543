"""Plain records and rows, which the study, the store and the report exchange."""
