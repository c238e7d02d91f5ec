from gcrd._typing import Array, Cut

def left_null_vectors(
    P: Array, grade: int, least: int, most: int, threshold: float
) -> tuple[Array, Cut, Array]: ...
