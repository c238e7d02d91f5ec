"""Reduce a Rosenbrock system: two equal masses on springs, and a filter that nothing drives."""

import numpy as np

from gcrd import GCRDSolver, PolyMatrix, systems

# One force pushes both masses alike, so it cannot make them swing against each other.
mass = [2, 0.2, 1]
A = PolyMatrix.from_entries([[mass, -1, 0], [-1, mass, 0], [0, 0, [5, 1]]])
B, C, D = [[1], [1], [0]], [[1, 0, 0]], [[0]]

reduced = systems.reduce_system(A, B, C, D)
print("uncontrollable modes:", reduced.input_decoupling_zeros.round(4))
print("unobservable modes:  ", reduced.output_decoupling_zeros.round(4))
print("poles that remain:   ", GCRDSolver(tol=1e-11).fit(reduced.A).zeros_.round(4))

s = 0.5j
error = reduced.C(s) @ np.linalg.solve(reduced.A(s), reduced.B(s)) - C @ np.linalg.solve(A(s), B)
print(f"the transfer functions differ by {np.abs(error).max():.0e} at s = {s}")
