"""From rows of cells to a ``Dataset``.

``layout`` finds the header, ``grid`` parses the cells, and ``rows`` makes a ``Table``. ``roles``
then says what each column is, choosing among the ``candidates``, and ``assemble``
makes the ``Dataset``.
"""
