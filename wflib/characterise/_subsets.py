"""Sums over very many subsets of sites, a block at a time, without forming any subset's series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaln

_BLOCK_SITES = 15  # A block is 2**15 subsets, whose arrays stay in the processor's cache.
_SAMPLED_BLOCK_CELLS = 2**20


@dataclass(frozen=True)
class Term:
    """A figure of a subset: `combine` of `single` over its sites and `pair` over its pairs.

    `combine` is np.add, or np.maximum of values that are not negative. `pair` is symmetric.
    """

    single: np.ndarray
    pair: np.ndarray | None = None
    combine: np.ufunc = np.add


@dataclass(frozen=True)
class Block:
    """Some subsets, none empty: each term's values, and how many subsets each one stands for."""

    farms: np.ndarray
    values: dict[str, np.ndarray]
    weight: np.ndarray
    members: Callable[[int], list[int]]


def every_subset(terms: dict[str, Term], sites: int) -> Iterator[Block]:
    """All 2**sites - 1 subsets. Within a block, the sites past the first few are fixed."""
    free = min(sites, _BLOCK_SITES)
    count = _doubled(np.ones(free), np.add).astype(np.intp)
    among_free = {name: _among_first(term, free) for name, term in terms.items()}
    for high in range(2 ** (sites - free)):
        fixed = [free + bit for bit in _bits(high)]
        start = 0 if fixed else 1  # Skip the empty subset.
        values = {
            name: term.combine(among_free[name], _added_by(term, fixed, free))[start:]
            for name, term in terms.items()
        }
        farms = count[start:] + len(fixed)
        yield Block(farms, values, np.ones(len(farms)), partial(_bits_from, (high << free) + start))


def sampled_subsets(
    terms: dict[str, Term], sites: int, orders: int, rng: np.random.Generator
) -> Iterator[Block]:
    """The first 1, 2, ... sites of random orders: `orders` uniform draws of every size.

    Their weights undo the even draw of sizes, so that means estimate those over every subset.
    """
    farms = np.arange(1, sites + 1)
    log_subsets = -gammaln(farms + 1) - gammaln(sites - farms + 1)
    weight = np.exp(np.maximum(log_subsets - log_subsets.max(), -600))
    batch = max(1, _SAMPLED_BLOCK_CELLS // sites**2)
    for done in range(0, orders, batch):
        rows = min(batch, orders - done)
        order = rng.permuted(np.tile(np.arange(sites), (rows, 1)), axis=1)
        values = {name: _along(term, order).ravel() for name, term in terms.items()}
        yield Block(np.tile(farms, rows), values, np.tile(weight, rows), partial(_prefix, order))


def _doubled(values: np.ndarray, combine: np.ufunc, start: float = 0.0) -> np.ndarray:
    """`values` combined over every subset. The bits of a position say which are in it."""
    out = np.full(2 ** len(values), start)
    for bit, value in enumerate(values):
        combine(out[: 2**bit], value, out=out[2**bit : 2 ** (bit + 1)])
    return out


def _among_first(term: Term, free: int) -> np.ndarray:
    """The term for every subset of the first `free` sites."""
    out = np.zeros(1)
    for site in range(free):
        out = np.concatenate([out, term.combine(out, _added_by(term, [site], site))])
    return out


def _added_by(term: Term, fixed: list[int], free: int) -> np.ndarray | float:
    """What the `fixed` sites add to the term, for every subset of the first `free` sites."""
    reduce = partial(term.combine.reduce, initial=0.0)
    own = reduce(term.single[fixed])
    if term.pair is None:
        return own
    own = term.combine(own, reduce(np.tril(term.pair[np.ix_(fixed, fixed)], -1), axis=None))
    return _doubled(reduce(term.pair[fixed, :free], axis=0), term.combine, own)


def _along(term: Term, order: np.ndarray) -> np.ndarray:
    """The term for every prefix of each row of `order`."""
    added = term.single[order]
    if term.pair is not None:
        with_earlier = np.tril(term.pair[order[:, :, None], order[:, None, :]], -1)
        added = term.combine(added, term.combine.reduce(with_earlier, axis=2))
    return term.combine.accumulate(added, axis=1)


def _bits(number: int) -> list[int]:
    return [bit for bit in range(number.bit_length()) if number >> bit & 1]


def _bits_from(first: int, position: int) -> list[int]:
    return _bits(first + position)


def _prefix(order: np.ndarray, position: int) -> list[int]:
    row, last = divmod(position, order.shape[1])
    return sorted(order[row, : last + 1])
