from libc.stdint cimport uint64_t

ctypedef int blas_int

cdef extern from *:
    const bint BOUNDSCHECK "GCRD_BOUNDSCHECK"

cdef enum:
    ALIGNMENT = 64  # BLAS may round differently at another alignment, and fits must repeat

cdef struct Chunk:
    Chunk* below
    char* start
    size_t size
    size_t used

cdef struct Mark:
    Chunk* chunk
    size_t used

cdef struct Arena:
    Chunk* top
    Chunk* spare
    double held
    double limit
    double work
    uint64_t random_state
    bint out_of_bounds
    double scrap[2]
    double* log
    size_t log_size
    size_t log_capacity

cdef class Workspace:
    cdef Arena arena

cdef void* allocate(Arena* arena, double size) except NULL nogil
cdef int reserve(Arena* arena, double size) except -1 nogil
cdef void release(Arena* arena, Mark mark) noexcept nogil
cdef int account(Arena* arena, double work) except -1 nogil
cdef double* extend_log(Arena* arena, size_t count) except NULL nogil
cdef double random_normal(Arena* arena) noexcept nogil
cdef int break_down(const char* reason) except -1 nogil


cdef inline Mark mark(Arena* arena) noexcept nogil:
    return Mark(arena.top, arena.top.used)


cdef inline void* allocate_line(Arena* arena) except NULL nogil:
    """ALIGNMENT bytes. Every view takes that, so it is worth a short way."""
    if arena.top.used + ALIGNMENT > arena.top.size:
        return allocate(arena, ALIGNMENT)
    arena.top.used += ALIGNMENT
    return arena.top.start + arena.top.used - ALIGNMENT


cdef inline int count_products(Arena* arena, double products) except -1 nogil:
    """In a matrix multiplication, eight take about as long as touching a byte."""
    return account(arena, products / 8)


cdef inline int lines_at_once(double products) noexcept nogil:
    """How many lines of that cost one call may take: a tenth of a second's worth, or a few."""
    return <int>min(8 + 2e9 / (products + 1), 1e9)
