"""The Python entry points: ``Selector``, ``benchmark`` and ``check``."""
