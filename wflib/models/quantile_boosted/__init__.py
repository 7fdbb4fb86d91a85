"""The `quantile-boosted` model: networks and trees on the weather, then a network for quantiles."""

from wflib.models.quantile_boosted.model import QuantileBoosted

__all__ = ["QuantileBoosted"]
