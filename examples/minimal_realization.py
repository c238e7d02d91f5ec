"""A minimal realization of a MIMO transfer function for python-control, without Slycot."""

import control
import numpy as np

from gcrd import systems

# The entries 1/(z - 0.5)^k, k = 1..5, have fifteen poles between them.
tf = control.tf([[[1]]] * 5, [[np.poly([0.5] * k)] for k in range(1, 6)], dt=0.1)

num, den = systems.from_control(tf)
model = systems.to_control(num, den, dt=tf.dt)
print(f"{model.nstates} states, sampling time {model.dt}")

z = np.exp(0.7j)
print(f"the responses differ by {np.abs(model(z) - tf(z)).max():.0e} at z = {z:.3f}")
