"""What the configs of studies with model formulas have in common."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator

from pipeline_lib.estimators.formulas.design import checked_formula, parse_formula


def _without_response(text: str) -> str:
    if parse_formula(text).response:
        raise ValueError(f"'{text}' has a name before the '~'. Remove that name.")
    return text


FormulaText = Annotated[str, AfterValidator(checked_formula)]
OneSidedFormula = Annotated[FormulaText, AfterValidator(_without_response)]


def typed_by_name(models: Any, types: Collection[str]) -> Any:
    """A model that is named after a type has that type, unless it says otherwise."""
    if not isinstance(models, dict):
        return models
    return {
        name: {"type": name} | (model or {})
        if name in types and isinstance(model, dict | None)
        else model
        for name, model in models.items()
    }


def is_constant(formula: str) -> bool:
    return formula.replace(" ", "").removeprefix("~") == "1"
