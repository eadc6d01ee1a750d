"""The one shape of warnings, reasons, violations, conflicts and orders."""

from datetime import datetime

from pydantic import Field

from app.railway.document import Document


class Notice(Document):
    """Something to know, as a sentence for people and as fields for programs."""

    code: str = Field(description="Stable name of what this is.", examples=["separation"])
    message: str = Field(examples=["F1 enters track 1 at Station 1 at 06:08, while P4 is on it."])
    trains: tuple[str, ...] = ()
    location: str | None = Field(None, description="The id of the location, if it is at one.")
    segment: str | None = Field(None, description="The id of the segment, if it is on one.")
    track: str | None = None
    start: datetime | None = None
    end: datetime | None = None
