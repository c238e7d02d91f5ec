"""The methods behind `GCRDSolver`, and the types that a method of your own works with."""

from gcrd._decisions import RankDecision
from gcrd.methods._protocol import Candidate, Method, Problem

__all__ = ["Candidate", "Method", "Problem", "RankDecision"]
