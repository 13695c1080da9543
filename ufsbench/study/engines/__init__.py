"""Where settings are computed: the dispatcher feeds workers through an engine's channels."""
