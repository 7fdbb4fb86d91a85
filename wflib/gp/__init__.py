"""Symbolic regression by genetic programming. It knows nothing of wind."""

from wflib.gp.formula import Formula
from wflib.gp.regressor import SymbolicRegressor

__all__ = ["Formula", "SymbolicRegressor"]
