"""One floating-point fit: balance, compress, analyse, search, and undo the first two.

The search takes each candidate of a method through normalisation, refinement and verification.
"""
