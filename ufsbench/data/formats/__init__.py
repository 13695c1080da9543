"""One module for each file format, with ``read(path, options)``. ``detect`` chooses among them.

Tables go on to ``ufsbench.data.table``. Files of named arrays go to ``parts.choosing``, and files
that say what is what to ``parts.matrices``.
"""
