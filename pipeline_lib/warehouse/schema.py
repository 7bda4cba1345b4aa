"""How a table is declared. Checks, datapackage.json and the data dictionary all come from this."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, Literal

FORMAT_VERSION = 1
REGION_SUMMARY = "region_summary"

ColumnType = Literal["text", "integer", "number", "boolean", "date", "numbers"]
Severity = Literal["remark", "warning", "failure"]
Form = Literal["by_interval", "year", "criterion"]
"""How the report rounds a column: to what the row's interval can tell; without a comma; or to two
decimals, since models differ little in large values of a criterion."""


class Heading(str):
    """A column's heading, which takes its `form` along into a table of the report."""

    form: Form | None = None


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    description: str
    label: str = ""
    """Its heading in the report, where that is not its name."""
    form: Form | None = None
    """None gives three significant digits."""
    over_regions: Literal["sum", "mean"] | None = None
    """What all regions together have. With None, the regions' value if they agree."""
    wide: Literal["each", "once", "both"] = "each"
    """In a wide view: a column for each quantity; one under its own name, as the first quantity
    has it; or both."""

    def of(self, estimate: str) -> "Column":
        """As it stands beside that estimate in a wide table, such as `trend_lower`."""
        return replace(self, name=f"{estimate}_{self.name}")

    @property
    def heading(self) -> str:
        heading = Heading(self.label or self.name.replace("_", " ").capitalize())
        heading.form = self.form
        return heading


@dataclass(frozen=True)
class Quantity:
    description: str
    lowest: float = -math.inf
    highest: float = math.inf
    naive: str | None = None
    """The table's quantity that gives this one's naive value, where no column does."""
    of_one_survey: bool = False
    """In a table of pairs: whether it describes one survey alone, whatever the other's effort."""
    label: str = ""
    """A few words for the report's tables and axes."""
    unit: str = ""

    @property
    def axis_title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def is_share(self) -> bool:
        return (self.lowest, self.highest) == (0, 1)


def share(description: str, **more: Any) -> Quantity:
    """A quantity from 0 to 1."""
    return Quantity(description, 0, 1, **more)


def amount(description: str, **more: Any) -> Quantity:
    """A quantity that cannot be negative."""
    return Quantity(description, 0, **more)


@dataclass(frozen=True)
class Status:
    """A value of the column `status`. One that is declared by its meaning alone is a warning."""

    meaning: str
    severity: Severity
    usable: bool
    """Whether a verdict or a further estimate may rest on the row."""


def remark(meaning: str) -> Status:
    """A status that says how a sound estimate was reached."""
    return Status(meaning, "remark", usable=True)


def warning(meaning: str, usable: bool = False) -> Status:
    """A status whose rows are doubtful, or lack some of their numbers."""
    return Status(meaning, "warning", usable)


def failure(meaning: str) -> Status:
    """A status whose rows have no estimate."""
    return Status(meaning, "failure", usable=False)


Statuses = Mapping[str, Status | str]


@dataclass(frozen=True)
class Table:
    """A result table. Its rows are unique by `key` and stored in that order.

    `quantities` and `statuses` describe every value that those two columns may hold. In a
    quantity's name, `*` stands for any text, as in `return_level_*`.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    statuses: Statuses = field(default_factory=dict)
    takes_covariates: bool = False
    """Whether columns that the user's data brings may follow the declared ones."""
    summarised: bool = False
    """Whether `region_summary` averages this table's estimates over sites."""
    year_pairs: bool = False
    """Whether `year_from` and `year_to` name two years alone, and not the period between them."""

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def summary_keys(self) -> list[str]:
        """What a mean over sites keeps apart: every other key, so that none is averaged away."""
        return [name for name in self.key if name not in ("site", "quantity")]

    def column(self, name: str) -> Column:
        return self.columns[self.column_names.index(name)]

    def headings(self, *names: str) -> dict[str, str]:
        """Of these columns, for a table of the report."""
        return {name: self.column(name).heading for name in names}

    def quantity(self, name: str) -> Quantity:
        matching = (q for pattern, q in self.quantities.items() if fnmatchcase(name, pattern))
        return self.quantities.get(name) or next(matching)

    def status(self, name: str) -> Status:
        declared = self.statuses[name]
        return warning(declared) if isinstance(declared, str) else declared

    @property
    def status_meanings(self) -> dict[str, str]:
        return {name: self.status(name).meaning for name in self.statuses}

    @property
    def usable_statuses(self) -> list[str]:
        return [name for name in self.statuses if self.status(name).usable]

    @property
    def quantity_labels(self) -> dict[str, str]:
        return {name: each.label for name, each in self.quantities.items() if each.label}


REGION = Column("region", "text", "The region; for the BBS, the postal code.")
SITE = Column("site", "text", "The site within its region; for the BBS, the route number.")
YEAR = Column("year", "integer", "The year or season of the survey.", form="year")
YEAR_FROM = Column("year_from", "integer", "The earlier year of the pair.", form="year")
YEAR_TO = Column("year_to", "integer", "The later year of the pair.", form="year")
SPECIES = Column("species", "text", "The species; for the BBS, the AOU code.")
SPECIES_GROUP = Column("species_group", "text", "`all`, or a group from the config.")
MODEL = Column("model", "text", "The model or method that gave this row.")
NAIVE = Column("naive", "number", "The value if nothing had been missed.", over_regions="mean")
QUANTITY = Column("quantity", "text", "What is estimated.")
ESTIMATE = Column(
    "estimate", "number", "The estimate; null where `status` says why.", form="by_interval"
)
SE = Column("se", "number", "The standard error.", "SE")
LOWER = Column("lower", "number", "The lower 95% limit.", "Lower 95%", "by_interval")
UPPER = Column(
    "upper",
    "number",
    "The upper 95% limit; null where the data set none.",
    "Upper 95%",
    "by_interval",
)
STATUS = Column("status", "text", "`ok`, or why the row is empty or doubtful.")
N_PARAMETERS = Column("n_parameters", "integer", "The number of parameters.", "Parameters")
LOGLIK = Column(
    "loglik", "number", "The maximum of the log-likelihood.", "Log-likelihood", "criterion"
)
AIC = Column(
    "aic", "number", "Akaike's information criterion; lower is better.", "AIC", "criterion"
)
AICC = Column(
    "aicc",
    "number",
    "AIC for small samples, with the number of sites as sample size.",
    "AICc",
    "criterion",
)
COORDINATES = (
    Column("longitude", "number", "In decimal degrees, if the place is given so.", wide="once"),
    Column("latitude", "number", "In decimal degrees.", wide="once"),
    Column("easting", "number", "As given, if the place is in projected coordinates.", wide="once"),
    Column("northing", "number", "As given.", wide="once"),
)
"""Of a table whose rows are places that a GIS can show."""

FORMS = {
    column.name: column.form
    for column in (YEAR, YEAR_FROM, YEAR_TO, ESTIMATE, LOWER, UPPER, LOGLIK, AIC, AICC)
}
"""These shared columns keep their form under any heading."""

OK = {"ok": remark("Estimated without a warning.")}


def estimates_table(
    name: str,
    description: str,
    keys: tuple[Column, ...],
    quantities: Mapping[str, Quantity | str],
    statuses: Statuses,
    extra: tuple[Column, ...] = (),
    summarised: bool = False,
    year_pairs: bool = False,
) -> Table:
    """A long table: `keys`, then `extra`, then the columns that all estimates share.

    A quantity that is given as its description alone may take any value.
    """
    return Table(
        name,
        description,
        columns=(*keys, *extra, QUANTITY, ESTIMATE, SE, LOWER, UPPER, STATUS),
        key=(*(column.name for column in keys), QUANTITY.name),
        quantities={n: Quantity(q) if isinstance(q, str) else q for n, q in quantities.items()},
        statuses={**OK, **statuses},
        summarised=summarised,
        year_pairs=year_pairs,
    )


def table_from_json(declared: Mapping[str, Any]) -> Table:
    """The reverse of `dataclasses.asdict`, so that publishing need not import every stage."""
    columns = tuple(Column(**column) for column in declared["columns"])
    quantities = {name: Quantity(**each) for name, each in declared["quantities"].items()}
    parts = {"columns": columns, "key": tuple(declared["key"]), "quantities": quantities}
    statuses = {
        name: each if isinstance(each, str) else Status(**each)
        for name, each in declared["statuses"].items()
    }
    return Table(**{**declared, **parts, "statuses": statuses})
