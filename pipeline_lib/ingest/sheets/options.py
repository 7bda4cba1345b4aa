"""The config block that settles what a table's file leaves open."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from pipeline_lib.settings import Settings, listed

Names = Annotated[list[str], BeforeValidator(listed)]

MISSING = ("NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NULL", "null", ".", "-")


class ReadOptions(Settings):
    """How to read a table. Leave it out: an error names the key when one is needed."""

    sheet: str | None = None
    """The sheet of a workbook, where several hold a table."""
    header_row: int | None = Field(None, ge=1)
    """The row with the column names, from 1. Found by itself below a title or notes."""
    header_rows: Literal[1, 2] | None = None
    """With 2, the names are made of two rows, such as years above visits: `2021_1`, `2021_2`."""
    units_row: bool | None = None
    """Whether the row below the header gives units, and is no record."""
    totals: Names = Field(default_factory=list)
    """Names that mark a row of totals or notes, which is left out: `[Total, Mean]`."""
    not_totals: Names = Field(default_factory=list)
    """Names that only look like that, such as the species' code `SUM`."""
    column_names: list[str] | None = None
    """For a file without a header: the name of each column."""
    fill_down: Names = Field(default_factory=list)
    """Columns in which an empty cell repeats the one above, as below merged cells."""
    encoding: str | None = None
    """The encoding of a text file, such as `cp1251`. UTF-8, UTF-16 and cp1252 need no naming."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where `1,500` or `1.500` could be one and a half or fifteen hundred."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where `03/04/2024` could be in April or in March."""
    missing: Names = Field(default_factory=lambda: list(MISSING))
    """What stands for a blank, besides an empty cell. Your list replaces this one."""
    text_columns: Names = Field(default_factory=list)
    """Covariates to keep as categories, although their values look like numbers or dates.
    In a column of names that is listed here, `NA` is a name."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"text".decode(encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(
                f"'{encoding}' is not an encoding. Use a name such as utf-8, cp1251 or cp932."
            ) from None
        return encoding
