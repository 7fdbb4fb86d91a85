"""How the searches' kernels are compiled."""

from collections.abc import Callable
from typing import Any, cast

from numba import njit, uint64

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}

kernel = njit(cache=True, nogil=True, **_OPTIONS)
# For a kernel's inner steps, which allocate nothing. Counting references to their array
# arguments would take as long as their arithmetic.
_UNCOUNTED: dict[str, Any] = {"_nrt": False}
step = njit(cache=True, forceinline=True, **_UNCOUNTED, **_OPTIONS)

# For indices. numba tests a signed one for being negative, which stops a loop from vectorising.
unsigned = cast(Callable[[Any], int], uint64)
