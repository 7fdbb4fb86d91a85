"""Which few inputs are enough: exact searches over subsets, and cheaper selectors."""

from wflib.selection.base import Selector
from wflib.selection.branch_and_bound import best_subsets
from wflib.selection.cascade import LinearCascade
from wflib.selection.exhaustive import SubsetSearch, search_subsets
from wflib.selection.filters import KMeansSelector, LassoSelector, MIFSSelector
from wflib.selection.robustness import (
    against_all,
    best_by_lead,
    hindsight,
    pick_frequency,
    stability,
)
from wflib.selection.scorer import SubsetScorer
from wflib.selection.wrappers import BeamSelector, ExhaustiveSelector, ForwardSelector

__all__ = [
    "BeamSelector",
    "ExhaustiveSelector",
    "ForwardSelector",
    "KMeansSelector",
    "LassoSelector",
    "LinearCascade",
    "MIFSSelector",
    "Selector",
    "SubsetScorer",
    "SubsetSearch",
    "against_all",
    "best_by_lead",
    "best_subsets",
    "hindsight",
    "pick_frequency",
    "search_subsets",
    "stability",
]
