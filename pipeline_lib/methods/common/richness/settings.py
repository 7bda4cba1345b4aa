"""The kind of config value that rarefaction takes."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from pipeline_lib.settings import listed

Efforts = Annotated[list[Annotated[int, Field(ge=1, le=10**9)]], BeforeValidator(listed)]
