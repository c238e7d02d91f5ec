from gcrd._typing import Array

def near_zeros(
    P: Array,
    by_columns: bool,
    grades: tuple[int, ...],
    chains: tuple[int, ...],
    most_condition: float,
) -> tuple[Array, Array, float]: ...
