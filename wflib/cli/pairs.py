"""NAME=VALUE pairs from a command line."""

import ast
import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from wflib.errors import InputError

_WORDS = {"true": True, "false": False, "none": None, "null": None}


def split_pairs(pairs: Iterable[str]) -> dict[str, str]:
    """The text after the first `=` of each pair, by the name before it."""
    split = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"Cannot read the parameter {pair!r}. Write -p NAME=VALUE.")
        split[name.strip()] = text
    return split


def parse_value(text: str) -> Any:
    """A number, true, false, none, a list or a table where the text spells one; else the text."""
    word = text.strip()
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    for parse in (json.loads, ast.literal_eval) if word.startswith(("[", "{")) else (json.loads,):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            value = json.loads(json.dumps(parse(word), allow_nan=False))
            return text if isinstance(value, str) else value
    if word.startswith("[") and word.endswith("]"):
        # A shell takes the quotes out of [a,b].
        return [parse_value(item.strip()) for item in word[1:-1].split(",")]
    return text
