"""The fuzzy neural network, and its rule base on plain arrays."""

from wflib.models.fnn.network import FuzzyNeuralNetwork
from wflib.models.fnn.rules import Rules, descend, recurse

__all__ = ["FuzzyNeuralNetwork", "Rules", "descend", "recurse"]
