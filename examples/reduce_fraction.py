"""Cancel the common factor of a matrix fraction, and move the denominator to the left."""

import numpy as np

from gcrd import PolyMatrix, s, systems

# [1/(s+1), 1/((s+1)(s+2))] over the common denominator: four poles, where two will do.
num = PolyMatrix([[s + 2, 1]])
den = (s + 1) * (s + 2) * np.eye(2)

right_num, right_den = systems.reduce_fraction(num, den)
print(f"coprime numerator\n{right_num}\nand denominator\n{right_den}")

left_num, left_den = systems.flip_fraction(num, den)
print(f"on the left, the denominator is\n{left_den}\nand the numerator\n{left_num}")

z = 0.5j
error = np.linalg.solve(left_den(z), left_num(z)) - num(z) @ np.linalg.inv(den(z))
print(f"the fractions differ by {np.abs(error).max():.0e} at s = {z}")
