from gcrd._base.typing import Array, Cut

def reduced_basis(
    V: Array, rank: int, threshold: float
) -> tuple[Array | None, tuple[int, ...], Cut, Array]: ...
def row_reduce(
    G: Array, degree_sum: int, threshold: float
) -> tuple[Array | None, tuple[int, ...], Cut, Array]: ...
