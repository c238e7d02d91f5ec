"""The nearest blocks with a common divisor.

interface  reads the call, and builds the result
search     tries starts until the best has stood for long enough
starts     proposes divisors: from the Sylvester matrix, or zero by zero
descent    moves a divisor to a local minimum of the distance
projection the least change for a given divisor, and its derivatives
problem    the rows, their weights, and the degrees that they allow
divisor    a divisor, and the null space that holds its zeros
"""

from gcrd._algebra.nearest.interface import NearestDivisor, nearest_divisor

__all__ = ["NearestDivisor", "nearest_divisor"]
