from gcrd._typing import Array, Cut

def staircase(
    P: Array, rank: int, chains: tuple[int, ...], threshold: float, points: Array | None = None
) -> tuple[Array, tuple[int, ...], Cut, Array]: ...
