"""Plug in a method of your own: here, exact arithmetic on the data rounded to nine decimals."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

import gcrd
from gcrd.methods import Candidate, Problem


def rounded(problem: Problem) -> Iterator[Candidate]:
    if np.iscomplexobj(problem.P):
        raise gcrd.NotApplicableError('this method is for real data; try method="staircase"')
    exact = np.vectorize(lambda x: Fraction(f"{x:.9f}"), otypes=[object])(problem.P)
    yield Candidate(np.asarray(gcrd.gcrd(exact, field="QQ"), float))


gcrd.register_method("rounded", rounded)
print(gcrd.compare([[[0.2], [0.3]], [[0.3], [0.4]], [[0.1], [0.1]]]))
