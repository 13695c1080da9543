"""One module for each file format, with ``read(path, options)``. ``detect`` chooses among them.

Tables go on to ``ufsbench.data.table``, files of named arrays to ``variables``, and matrices with
names and annotations to ``matrices``.
"""
