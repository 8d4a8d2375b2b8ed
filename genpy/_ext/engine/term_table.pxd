from genpy._ext.engine.interface cimport ROW_MULTIPLE, TermTable


cdef class Rows:
    cdef TermTable table
    cdef object atoms, parameters


cdef inline int row_share(const TermTable *table, int part, int parts) noexcept nogil:
    """Where a thread's rows begin: on a whole vector."""
    return <int>(<long>(table.n_rows // ROW_MULTIPLE) * part // parts) * ROW_MULTIPLE
