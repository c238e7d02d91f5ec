"""Place the poles of a two-input plant by output feedback, and check them with python-control."""

import control
import numpy as np

from gcrd import PolyMatrix, det, s, solve_diophantine, systems

# Two carts joined by a spring. A force acts on each, and both positions are measured.
A = [[0, 0, 1, 0], [0, 0, 0, 1], [-2, 2, -0.1, 0], [1, -1, 0, -0.2]]
B = [[0, 0], [0, 0], [1, 0], [0, 0.5]]
plant = control.ss(A, B, np.eye(2, 4), np.zeros((2, 2)))

# With the plant N D⁻¹ and the controller X⁻¹ Y, the poles of the loop are the zeros of X D + Y N.
# The columns of D have degree 2, and so has each observability index: a proper controller then
# needs rows of degree 1, which makes six poles.
N, D = systems.from_control(plant)
wanted = PolyMatrix([[(s + 1) * (s**2 + 4 * s + 5), 0], [0, (s + 2) * (s + 3) * (s + 4)]])
X, Y = solve_diophantine(D, N, rhs=wanted)
print(f"X =\n{X}\nY =\n{Y}\ndet(X D + Y N) = {det(X @ D + Y @ N)}")

controller = systems.to_control(Y, X, side="left")
poles = control.feedback(plant, controller).poles()
print(f"the controller has {controller.nstates} states, and the loop has the poles")
print(*np.sort(poles.round(6) + 0))

error = max(np.abs(poles - pole).min() for pole in [-1, -2 + 1j, -2 - 1j, -2, -3, -4])
print(f"which differ from those wanted by {error:.0e}")
