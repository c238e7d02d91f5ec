from gcrd._errors import *
from gcrd._solver import GCRDSolver
from gcrd._polymatrix import PolyMatrix
