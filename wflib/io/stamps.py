"""Times as text, as a program or a spreadsheet spells them."""

import re

import pandas as pd

from wflib.errors import InputError

OFFSET = r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_LAST = r"^(\d{1,2})([./ -])(\d{1,2}|[A-Za-z]{3})[A-Za-z]*[./ -](\d{4}),?(.*)$"
_CLOCK = r"(?i)(?<=[ T])(\d{1,2})(:\d\d(?::\d\d)?)(?: ?([AP])M)?"


def parse_stamps(words: pd.Series) -> pd.Series:
    """UTC times, reading those with no offset as UTC, and NaT for what cannot be read.

    Dates are ISO 8601, or have the year last. Then the day is first if dots or a month's name say
    so, or if some date in the column can be read no other way.
    """
    words = words.str.replace(r" ?UTC$", "Z", regex=True)
    parsed = _from_iso(words)
    if parsed.notna().all():
        return parsed
    words = words.str.replace(_CLOCK, _on_24_hour_clock, regex=True)
    parts = words.str.extract(_YEAR_LAST).dropna()
    if len(parts):
        first, mark, second, year, clock = (parts[column] for column in parts)
        named = second.str.lower().map({name: str(k) for k, name in enumerate(_MONTHS, start=1)})
        second = named.fillna(second).astype(str)
        past_12 = [(pd.to_numeric(part, errors="coerce") > 12).any() for part in (first, second)]
        day_first = past_12[0] or named.notna().any() or (mark == ".").all()
        if not day_first and not past_12[1]:
            raise InputError(
                f"nothing says whether {words[parts.index[0]]!r} has the day or the month first. "
                "Write the dates like 2023-04-13."
            )
        day, month = (first, second) if day_first else (second, first)
        words[parts.index] = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock
    return _from_iso(words)


def _from_iso(words: pd.Series) -> pd.Series:
    dated = words.where(words.str.match(r"\d{4}(?:[-/.]\d|\d{4})"))
    parsed = pd.to_datetime(dated, format="ISO8601", utc=True, errors="coerce")
    return parsed.where(parsed.dt.year.between(1800, 2200))


def _on_24_hour_clock(match: re.Match[str]) -> str:
    hour = int(match[1]) % 12 + 12 * (match[3].upper() == "P") if match[3] else int(match[1])
    return f"{hour:02d}{match[2]}"
