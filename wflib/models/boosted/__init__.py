"""The `boosted` model: networks on the weather, a regression on their errors, then LightGBM."""

from wflib.models.boosted.trees import Boosted

__all__ = ["Boosted"]
