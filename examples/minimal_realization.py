"""Minimal realizations for python-control, without Slycot."""

import control
import numpy as np

from gcrd import s, systems

# The entries 1/(s - 0.5)^k, k = 1..5, have fifteen poles between them. Here s stands for z.
entries = [(s - 0.5) ** k for k in range(1, 6)]
tf = control.tf([[[1]]] * 5, [[entry.coef.ravel()[::-1]] for entry in entries], dt=0.1)

model = systems.minreal(tf)
print(f"{model.nstates} states, sampling time {model.dt}")

z = np.exp(0.7j)
print(f"the responses differ by {np.abs(model(z) - tf(z)).max():.0e} at z = {z:.3f}")

# A closed loop that is written as a product holds the plant twice.
loop = systems.to_control(4 * (s + 3), s * (s + 1) * (s + 5))
closed = loop * control.feedback(1, loop)
reduced = systems.minreal(closed)
print(f"the closed loop has {closed.nstates} states, and needs {reduced.nstates}")
print("poles:", systems.poles(reduced).round(4))
print("zeros:", systems.zeros(reduced).round(4))
