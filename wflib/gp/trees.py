"""Trees as flat arrays of nodes in prefix order, and what can be read off one without data.

Each node holds the size of its subtree. So `tree[0].size` is the tree's length, the subtree at `i`
is `tree[i : i + tree[i].size]`, its first argument starts at `i + 1` and its second after that.
"""

import numpy as np

from wflib.gp.lanes import as_int, routine
from wflib.gp.operators import CONSTANT, DIV, MUL, SQUARE, VARIABLE, value_range

# `op` is an operator's code, CONSTANT (with `value`), or VARIABLE plus a column's position.
NODE = np.dtype([("op", np.int16), ("size", np.int16), ("value", np.float32)], align=True)
MOST_NODES = 4096
MOST_COLUMNS = np.iinfo(np.int16).max - VARIABLE


@routine
def second_argument(tree: np.ndarray, i: int) -> int:
    return i + 1 + tree[i + 1].size


@routine
def copy_subtree(source: np.ndarray, i: int, target: np.ndarray, at: int) -> int:
    """Copy the subtree at `i` to position `at`, and return the position after it."""
    for k in range(source[i].size):
        target[at + k] = source[i + k]
    return at + source[i].size


@routine
def splice(host: np.ndarray, i: int, donor: np.ndarray, j: int, child: np.ndarray) -> None:
    """Write to `child` the host with its subtree at `i` replaced by the donor's at `j`."""
    growth = donor[j].size - host[i].size
    for k in range(i):
        child[k] = host[k]
        if k + host[k].size > i:
            child[k].size += growth
    copy_subtree(donor, j, child, i)
    for k in range(i + host[i].size, host[0].size):
        child[k + growth] = host[k]


@routine
def depth(tree: np.ndarray, heights: np.ndarray) -> int:
    """Edges from the root to the deepest leaf. `heights` is working space."""
    for i in range(tree[0].size - 1, -1, -1):
        if tree[i].op >= CONSTANT:
            heights[i] = 0
        elif tree[i].op <= DIV:
            heights[i] = 1 + max(heights[i + 1], heights[second_argument(tree, i)])
        else:
            heights[i] = 1 + heights[i + 1]
    return heights[0]


@routine
def same_subtree(tree: np.ndarray, i: int, other: np.ndarray, j: int) -> bool:
    for k in range(tree[i].size):
        if tree[i + k].op != other[j + k].op or tree[i + k].value != other[j + k].value:
            return False
    return True


@routine
def needs_guard(tree: np.ndarray, ranges: np.ndarray, bounds: np.ndarray) -> bool:
    """Whether a guard might act within `ranges` (column, 2). `bounds` is working space."""
    for i in range(tree[0].size - 1, -1, -1):
        op = as_int(tree[i].op)
        if op == CONSTANT:
            low = high = 1.0 * tree[i].value
        elif op >= VARIABLE:
            low, high = ranges[op - VARIABLE, 0], ranges[op - VARIABLE, 1]
        else:
            right = second_argument(tree, i) if op <= DIV else i + 1
            if op == MUL and same_subtree(tree, i + 1, tree, right):
                op = SQUARE  # Bounds alone would let x * x be negative.
            low, high, idle = value_range(
                op, bounds[i + 1, 0], bounds[i + 1, 1], bounds[right, 0], bounds[right, 1]
            )
            if not idle:
                return True
        bounds[i, 0], bounds[i, 1] = low, high
    return False
