"""What each method's numbers must be, worked out from its tables without the product's code.

A method's module, named as the method is, may hold:

FINDINGS  By the finding's quantity (`*` stands for any text), SQL for the rows that it may be.
          - Of `region`, `species_group`, `species`, `year_from`, `year_to`, `estimate`, `se`,
            `lower`, `upper` and `verdict`, those that the SQL gives must be the finding's.
            NaN leaves one unchecked.
          - `says` lists patterns that its title or sentence must hold, such as a model's name.
          - Every other number in the sentence needs a column, named by a pattern for the words
            beside it: `naive AS "found|counted"`. Give a share as a share, also where it is
            printed in per cent, and a second interval as `[estimate, lower, upper]`. In the
            pattern, `#` is the number itself. `more` may list further `{words, value}`.
VIEWS     By name, SQL for numbers that a figure shows and no table holds as they are, such as a
          mean over sites. Its keys and `quantity` are named as in the tables. A view with a
          table's name hides that table.
WORDS     By quantity, column or other key's value, a pattern for what labels call it. Without
          one, they must hold the start of each word of its name.
UNCHECKED By a pattern for `title: field`, why a figure's numbers are no results.
"""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path

MODULES = sorted(file.stem for file in Path(__file__).parent.glob("[!_]*.py"))


@dataclass(frozen=True)
class Claims:
    findings: dict
    views: dict
    words: dict
    unchecked: dict

    def pattern_of(self, quantity):
        return next((each for each in self.findings if fnmatchcase(quantity, each)), None)


@cache
def claims_of(method):
    held = vars(import_module(f"{__name__}.{method}")) if method in MODULES else {}
    return Claims(*(held.get(name, {}) for name in ("FINDINGS", "VIEWS", "WORDS", "UNCHECKED")))
