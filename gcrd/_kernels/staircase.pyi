from gcrd._base.typing import Array, Cut

def staircase(
    P: Array, rank: int, chains: tuple[int, ...], threshold: float, moving: bool, suspect: float
) -> tuple[Array, tuple[int, ...], Cut, Array]: ...
