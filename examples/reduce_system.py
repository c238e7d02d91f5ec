"""Reduce a Rosenbrock system: two equal masses on springs, and a filter that nothing drives."""

import numpy as np

from gcrd import GCRDSolver, PolyMatrix, s, systems

# One force pushes both masses alike, so it cannot make them swing against each other.
mass = s**2 + 0.2 * s + 2
A = PolyMatrix([[mass, -1, 0], [-1, mass, 0], [0, 0, s + 5]])
B, C, D = [[1], [1], [0]], [[1, 0, 0]], [[0]]

reduced = systems.reduce_system(A, B, C, D)
print("order:", reduced.order)
print("uncontrollable modes:", reduced.input_decoupling_zeros.round(4))
print("unobservable modes:  ", reduced.output_decoupling_zeros.round(4))
print("poles that remain:   ", GCRDSolver(tol=1e-11).fit(reduced.A).zeros_.round(4))

z = 0.5j
error = reduced.C(z) @ np.linalg.solve(reduced.A(z), reduced.B(z)) - C @ np.linalg.solve(A(z), B)
print(f"the transfer functions differ by {np.abs(error).max():.0e} at s = {z}")
