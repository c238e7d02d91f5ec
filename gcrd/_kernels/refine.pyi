from gcrd._base.typing import Array

def refine(
    P: Array, G: Array, degrees: tuple[int, ...], target: float, tol: float
) -> tuple[Array, Array, list[float], float]: ...
