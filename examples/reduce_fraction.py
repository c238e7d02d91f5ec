"""Cancel the common factor of a matrix fraction, and move the denominator to the left."""

import numpy as np

from gcrd import PolyMatrix, systems

# [1/(s+1), 1/((s+1)(s+2))] over the common denominator: four poles, where two will do.
common = np.polynomial.Polynomial.fromroots([-1, -2])
num = PolyMatrix.from_entries([[[2, 1], 1]])
den = PolyMatrix.from_entries([[common, 0], [0, common]])

right_num, right_den = systems.reduce_fraction(num, den)
print(f"coprime numerator\n{right_num}\nand denominator\n{right_den}")

left_num, left_den = systems.flip_fraction(num, den)
print(f"on the left, the denominator is\n{left_den}\nand the numerator\n{left_num}")

s = 0.5j
error = np.linalg.solve(left_den(s), left_num(s)) - num(s) @ np.linalg.inv(den(s))
print(f"the fractions differ by {np.abs(error).max():.0e} at s = {s}")
