from gcrd._base.typing import Array

def near_zeros(
    P: Array,
    by_columns: bool,
    grades: tuple[int, ...],
    chains: tuple[int, ...],
    wanted: int,
) -> tuple[Array, Array, float]: ...
