"""The config keys of `stratification`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import InputPath


class StratificationSettings(DataSettings):
    """Where to search for rare species, from a tree for a common one. `data` trains the tree."""

    common: str = "common"
    """The column with the presence (or count) of the common species."""
    rare: Names = Field(default_factory=list)
    """The columns with the presence of its rare associates."""
    predictors: Names | None = None
    """Columns known for every plot before it is visited; `*` stands for any text, as in `*Ave`.
    By default all but the species and `plot`. Of tied predictors, the tree takes the first."""
    monthly: dict[str, Annotated[list[str], Field(min_length=12, max_length=12)]] = Field(
        default_factory=dict
    )
    """Twelve columns, January first, under a name. They become the predictors NAME_mean and
    NAME_contrast (April to September less the other months, over 12)."""
    plot: str = "plot"
    """The column that names the plots, if there is one."""
    test: InputPath | None = None
    """Independent plots with the predictors and the species, on which the strata are judged."""
    candidates: InputPath | None = None
    """Plots with predictors only, from which the next survey is drawn."""
    budget: int | None = Field(None, ge=1, le=10**9)
    """Plots in the next survey. By default as many as were tested, or else trained on."""
    strata: int = Field(5, ge=2, le=100)
    """Classes of predicted probability, of equal width."""
    complexity: float = Field(0.02, ge=0, le=1)
    """rpart's `cp`: the share of all misclassified plots that a split must correct in order to be
    kept. Raise it to simplify."""
    min_split: int = Field(20, ge=2)
    """The fewest plots in a node that is split."""
    min_leaf: int = Field(7, ge=1)
    """The fewest plots in a leaf."""
    folds: int = Field(10, ge=2, le=1000)
    """Parts into which cross-validation divides the plots."""
    repeats: int = Field(10, ge=1, le=1000)
    """Times that cross-validation is repeated with a new division."""

    @model_validator(mode="after")
    def _species_differ(self) -> Self:
        if len({self.common, *self.rare}) <= len(self.rare):
            raise ValueError("a species is named twice in 'common' and 'rare'. Name each once.")
        return self
