"""The kinds of config value that both stages of trends take."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline_lib.settings import listed


def _one_or_several(periods: Any) -> Any:
    is_one = isinstance(periods, list | tuple) and periods and isinstance(periods[0], int)
    return [periods] if is_one else periods


def _in_order(period: tuple[int, int]) -> tuple[int, int]:
    if period[0] >= period[1]:
        raise ValueError(
            f"the period {list(period)} must end after it starts. Write [first, last]."
        )
    return period


Period = Annotated[tuple[int, int], AfterValidator(_in_order)]

Periods = Annotated[list[Period], BeforeValidator(_one_or_several), Field(min_length=1)]

Names = Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
