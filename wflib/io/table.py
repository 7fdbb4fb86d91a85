"""Read one delimited text file. Every message names the file, the line and the remedy."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from wflib.data.times import instants
from wflib.errors import InputError, unknown_name
from wflib.io.stamps import OFFSET, parse_stamps

MISSING = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "n/e", "-"]
MISSING += ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!"]
SENTINELS = [-999, -9999, 9999]
_HEADER_WITHIN = 30
_DIGIT = re.compile(r"\d")


class Table:
    """The rows under a header, indexed by their line in the file.

    The header is the first line that has the column `key`. Columns in `known` are matched in any
    case and take that spelling, as do the user's own names for them in `aliases`. Others, which
    may be the names of sites, stay as they are. Columns in `text` are never read as numbers.
    """

    def __init__(
        self,
        path: Path,
        key: str,
        known: Collection[str],
        text: Collection[str],
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self.path = path
        spellings = {name: name for name in known}
        spellings |= {_plain(theirs): ours for ours, theirs in (aliases or {}).items()}
        content = _decode(path)
        line, separator, names = self._find_header(content, key, spellings)
        self._decimal_comma = separator != ","
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                rows = pd.read_csv(
                    io.StringIO(content),
                    sep=separator,
                    skiprows=line,
                    names=range(len(names)),
                    index_col=False,
                    dtype={k: str for k, name in enumerate(names) if name in text},
                    na_values={
                        k: [""] if name in text else MISSING for k, name in enumerate(names)
                    },
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise InputError(
                f"{path}: a row does not fit the {len(names)} columns of the header on line {line} "
                f"({str(error).strip()}). Look for a stray {separator!r} or an open quote."
            ) from None
        rows = rows.set_axis(names, axis=1).set_axis(rows.index + line + 1)
        self.rows = rows.loc[:, rows.columns != ""].dropna(how="all")
        if self.rows.empty:
            raise InputError(f"{path} has a header but no rows. Add the data.")

    @property
    def columns(self) -> list[str]:
        return list(self.rows.columns)

    def data_columns(self, besides: Collection[str]) -> list[str]:
        """The other columns, less those of remarks, which hold words and not one digit."""
        words = self.rows.select_dtypes(exclude="number")
        remarks = [name for name in words if not any(map(_DIGIT.search, map(str, words[name])))]
        return [name for name in self.columns if name not in (*besides, *remarks)]

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.rows:
                raise InputError(f"{self.path}: {unknown_name('column', name, self.columns)}")

    def text(self, name: str) -> pd.Series:
        """A column that every row must fill."""
        self.require(name)
        column = self.rows[name]
        codes, distinct = pd.factorize(column)
        if (codes < 0).any():
            raise self.error(
                column.isna().idxmax(), f"{name} is empty. Fill it in, or remove the row."
            )
        stripped = np.array([value.strip() for value in distinct], dtype=object)
        return pd.Series(stripped[codes], column.index, name=name, dtype=object)

    def names(self, name: str) -> pd.Series:
        """A column of text in which no name is spelt in two ways."""
        column, seen = self.text(name), dict[str, str]()
        for line, spelling in column.drop_duplicates().items():
            plain = unicodedata.normalize("NFKC", spelling).casefold().rstrip(".")
            if seen.setdefault(plain, spelling) != spelling:
                raise self.error(
                    line, f"{spelling!r} was {seen[plain]!r} before. Spell it one way."
                )
        return column

    def numbers(self, name: str) -> pd.Series:
        """A column of floats, with NaN for the usual marks of a missing value."""
        self.require(name)
        column = self.rows[name]
        if column.dtype.kind not in "fiu":
            column = self._parse_numbers(column.dropna().astype(str).str.strip()).reindex(
                column.index
            )
        values = column.astype(float)
        marked = values.isin(SENTINELS) | np.isinf(values)
        # Among larger values, such as a farm's kW, 9999 is a reading like any other.
        ordinary = values.between(values[~marked].min(), values[~marked].max())
        return values.mask(marked & ~ordinary)

    def _parse_numbers(self, words: pd.Series) -> pd.Series:
        words = words[~words.isin(MISSING)]
        plain = words
        if self._decimal_comma and not words.str.contains(".", regex=False).any():
            plain = words.str.replace(",", ".")
        values = pd.to_numeric(plain.str.replace("−", "-"), errors="coerce")
        if values.isna().any():
            line = values.isna().idxmax()
            raise self.error(
                line,
                f"{words[line]!r} in the column {words.name!r} is not a number. Write it like "
                "1234.5, with no unit or thousands mark, or leave it empty.",
            )
        return values

    def times(self, name: str, zone: str = "UTC", within: pd.Series | None = None) -> pd.Series:
        """A column of times, in UTC. Those with no offset are on the clock of `zone`.

        An hour that the clock repeats is summer time when it first appears in its series, which
        `within` names for each row, and winter time after that.
        """
        words = self.text(name)
        codes, distinct = pd.factorize(words)
        spelt = pd.Series(distinct, dtype=object)
        try:
            parsed = parse_stamps(spelt)
        except InputError as error:
            raise self.error(words.index[0], str(error)) from None
        unread = parsed.isna().to_numpy()[codes]
        if unread.any():
            line = words.index[unread.argmax()]
            raise self.error(
                line, f"cannot read {words[line]!r} as a time. Write it like 2023-04-13 14:00."
            )
        stamps = instants(parsed)[codes]
        local = ~spelt.str.contains(OFFSET).to_numpy(dtype=bool)[codes]
        if zone == "UTC" or not local.any():
            return pd.Series(stamps, words.index, name=name)
        seen = pd.DataFrame(
            {"stamp": stamps, "series": "" if within is None else within.to_numpy()}
        )
        oldest_first = (np.diff(stamps.asi8) > 0).sum() >= (np.diff(stamps.asi8) < 0).sum()
        is_summer = ~seen.duplicated(keep="first" if oldest_first else "last").to_numpy()
        converted = instants(stamps.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT"))
        if (skipped := converted.isna() & local).any():
            line = words.index[skipped.argmax()]
            raise self.error(
                line,
                f"{words[line]} does not exist in {zone}, where the clocks went forward. If these "
                'times keep no summer time, set another timezone, such as "UTC" or "Etc/GMT-1".',
            )
        return pd.Series(converted.where(local, stamps), words.index, name=name)

    def _find_header(
        self, content: str, key: str, spellings: Mapping[str, str]
    ) -> tuple[int, str, list[str]]:
        for line, row in enumerate(islice(io.StringIO(content), _HEADER_WITHIN), start=1):
            for separator in ",;\t|":
                cells = next(
                    csv.reader([row[:100_000]], delimiter=separator, skipinitialspace=True), []
                )
                names = [spellings.get(_plain(cell), cell.strip()) for cell in cells]
                if key not in names or len([name for name in names if name]) < 2:
                    continue
                for name in names:
                    if name and names.count(name) > 1:
                        raise self.error(line, f"two columns are named {name!r}. Rename one.")
                return line, separator, names
        raise InputError(
            f"{self.path} has no header with a column {key!r} and at least one more, in its first "
            f"{_HEADER_WITHIN} lines. Add the header, or rename the column."
        )


def _plain(name: str) -> str:
    return re.sub(r"[ -]+", "_", name.strip().lower())


def _decode(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not wide and b"\0" in raw:
        raise InputError(f"{path} is not a text file. Save it as CSV, in UTF-8.")
    try:
        content = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        content = raw.decode("cp1252", errors="replace")
    content = unicodedata.normalize("NFC", content)  # macOS may store accents apart.
    return re.sub(r"\r\n?", "\n", content) if "\r" in content else content
