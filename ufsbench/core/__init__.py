"""The classes that authors extend and are given, their parameters, the hooks and the registry."""
