"""One floating-point fit, with a file for each step. These names are its only entry points."""

from gcrd._fit.pipeline import Fit, InNorm, Survey, fit
from gcrd._fit.zeros import finite_zeros

__all__ = ["Fit", "InNorm", "Survey", "finite_zeros", "fit"]
