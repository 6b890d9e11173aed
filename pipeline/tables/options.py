"""The options with which a user settles what a file leaves open."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from leasepm_core.errors import InputError, did_you_mean

from ..text.options import option
from .headers import plain

DECIMAL_MARKS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about a file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of each name's column. An empty header says that the name has no column."""
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def parse(
        cls,
        names: Collection[str],
        column: Mapping[str, str | None] | None = None,
        sheet: str | Sequence[str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> "ReadOptions":
        """Check the user's options for files that may have columns for `names`."""
        if decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"{option('decimal', decimal)} is not valid: give point or comma.")
        if sheet is None:
            sheet = []
        elif not isinstance(sheet, Sequence) or isinstance(sheet, str):
            sheet = [sheet]
        return cls(_parse_columns(names, column or {}), tuple(map(str, sheet)), encoding, decimal)


def _parse_columns(names: Collection[str], column: Mapping[str, str | None]) -> dict[str, str]:
    if not isinstance(column, Mapping):
        raise InputError(
            f"{option('column', column)} is not valid. Say which name the column stands for, as in"
            f" {option('column', {next(iter(names)): 'HEADER'})}."
        )
    known = {plain(name): name for name in names}
    columns: dict[str, str] = {}
    for written, header in column.items():
        name = known.get(plain(str(written)))
        if name is None:
            shown = option("column", {written: header})
            raise InputError(f"{shown}: '{written}' is unknown. {did_you_mean(written, names)}")
        title = "" if header is None else str(header)
        if columns.setdefault(name, title) != title:
            raise InputError(f"{option('column')} names two headers for {name}. Keep one.")
    return columns
