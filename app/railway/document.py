"""What every JSON document of the railway has in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

YEAR_S = 366 * 24 * 3600

# Control characters can be neither stored by PostgreSQL (NUL) nor written to XML.
Id = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
Text = Annotated[str, StringConstraints(max_length=2000, pattern=r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$")]
Seconds = Annotated[int, Field(ge=0, le=YEAR_S)]
Metres = Annotated[float, Field(gt=0, le=100_000)]


class Document(BaseModel):
    """An immutable document that refuses fields it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True, validate_by_name=False
    )
