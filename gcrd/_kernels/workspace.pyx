"""Memory for one kernel call: a stack that needs no GIL and is freed as a whole.

Kernels allocate freely, and loops hand their temporaries back with `mark` and `release`. Since
every step allocates, this is also where the memory limit and Ctrl-C are honoured.
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc, PyMem_RawRealloc
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from gcrd._base.errors import BreakdownError
from gcrd._base.limits import max_memory, require_memory
from gcrd._kernels.background import stop_if_abandoned

cnp.import_array()

cdef enum:
    CHUNK_SIZE = 1 << 16
    WORK_BETWEEN_SIGNALS = 1 << 23  # bytes touched; taking the GIL more often stalls threads

checks_bounds = bool(BOUNDSCHECK)

# The first chunk of the last call, which saves a tiny fit an allocation in each kernel. It is
# touched only with the GIL.
cdef Chunk* idle = NULL


cdef class Workspace:
    """Context manager that owns an arena, and the log of the rank decisions made in it."""

    def __cinit__(self):
        global idle
        self.arena.spare, idle = idle, NULL
        self.arena.limit = max_memory.get()
        self.arena.random_state = 0x9E3779B97F4A7C15ULL
        push_chunk(&self.arena, CHUNK_SIZE)

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        if self.arena.out_of_bounds:
            raise IndexError("a kernel reached outside a matrix")

    def __dealloc__(self):
        global idle
        if idle == NULL and self.arena.top != NULL and self.arena.top.below == NULL:
            idle = self.arena.top
        else:
            free_chunks(self.arena.top)
        free_chunks(self.arena.spare)
        PyMem_RawFree(self.arena.log)

    def log(self):
        """The decisions so far, in the format that `compress.decide` describes."""
        cdef cnp.npy_intp size = self.arena.log_size
        cdef cnp.ndarray log = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        if size:
            memcpy(cnp.PyArray_DATA(log), self.arena.log, size * sizeof(double))
        return log


cdef inline size_t aligned(size_t size) noexcept nogil:
    return (size + ALIGNMENT - 1) & ~<size_t>(ALIGNMENT - 1)


cdef void free_chunks(Chunk* chunk) noexcept nogil:
    cdef Chunk* below
    while chunk != NULL:
        below = chunk.below
        PyMem_RawFree(chunk)
        chunk = below


cdef int reserve(Arena* arena, double size) except -1 nogil:
    """Refuse a step that is about to need `size` more bytes than the limit leaves."""
    if arena.held + size > arena.limit:
        with gil:
            require_memory(arena.held + size, "the next step")
    return 0


cdef int push_chunk(Arena* arena, double size) except -1 nogil:
    reserve(arena, size)
    cdef Chunk* chunk = arena.spare
    # A loop asks for the same sizes in the same order, so the last one released usually fits.
    if chunk != NULL:
        arena.spare = chunk.below
        if not size <= chunk.size <= 2 * size:
            PyMem_RawFree(chunk)
            chunk = NULL
    if chunk == NULL:
        if size < <double>(<size_t>-1 >> 1):
            chunk = <Chunk*>PyMem_RawMalloc(sizeof(Chunk) + ALIGNMENT + <size_t>size)
        if chunk == NULL:
            with gil:
                raise MemoryError(f"could not allocate {size:.3g} bytes")
        chunk.start = <char*>aligned(<size_t>(chunk + 1))
        chunk.size = <size_t>size
    chunk.below, chunk.used = arena.top, 0
    arena.top = chunk
    arena.held += chunk.size
    return 0


cdef void* allocate(Arena* arena, double size) except NULL nogil:
    """Uninitialised memory. The size is a double so that no product of sizes can wrap."""
    account(arena, size)
    if arena.top.used + size + ALIGNMENT > arena.top.size:
        push_chunk(arena, max(size + ALIGNMENT, <double>CHUNK_SIZE))
    cdef char* start = arena.top.start + arena.top.used
    arena.top.used += aligned(<size_t>size)
    return start


cdef void release(Arena* arena, Mark mark) noexcept nogil:
    """Take back all that was allocated since `mark`."""
    cdef Chunk* chunk
    while arena.top != mark.chunk:
        chunk = arena.top
        arena.top, chunk.below = chunk.below, arena.spare
        arena.spare = chunk
        arena.held -= chunk.size
    arena.top.used = mark.used


cdef int account(Arena* arena, double work) except -1 nogil:
    """Count work done, and now and then let Python handle Ctrl-C."""
    arena.work += work
    if arena.work > WORK_BETWEEN_SIGNALS:
        arena.work = 0
        with gil:
            PyErr_CheckSignals()
            stop_if_abandoned()
    return 0


cdef double* extend_log(Arena* arena, size_t count) except NULL nogil:
    cdef size_t size = arena.log_size + count
    cdef double* grown
    if size > arena.log_capacity:
        grown = <double*>PyMem_RawRealloc(arena.log, (2 * size + 64) * sizeof(double))
        if grown == NULL:
            with gil:
                raise MemoryError("could not extend the log of rank decisions")
        arena.log, arena.log_capacity = grown, 2 * size + 64
    arena.log_size = size
    return arena.log + size - count


cdef double random_normal(Arena* arena) noexcept nogil:
    """A nearly normal variate, the same in every run: the sum of a xorshift word's quarters."""
    cdef uint64_t x = arena.random_state
    x ^= x << 13
    x ^= x >> 7
    x ^= x << 17
    arena.random_state = x
    cdef double total = (x & 0xFFFF) + (x >> 16 & 0xFFFF) + (x >> 32 & 0xFFFF) + (x >> 48)
    return (total - 131070.5) / 37837.2


cdef int break_down(const char* reason) except -1 nogil:
    with gil:
        raise BreakdownError(reason.decode())
