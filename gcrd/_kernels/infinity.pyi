from gcrd._base.typing import Array

def chains_at_infinity(
    P: Array, rank: int, tol: float, only_rounded: bool, clear_margin: float
) -> tuple[tuple[int, ...], float, float, float, Array]: ...
