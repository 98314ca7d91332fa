"""The base of every scenario section, and the kinds of number that its keys take."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Amount = Annotated[float, Field(ge=0)]


@dataclass(frozen=True)
class InFormat1:
    """Marks a key with the value that makes the model what it was in format 1."""

    value: Any


class Section(BaseModel):
    """Immutable settings that reject unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from format 1 lacks the later keys, and gets their earlier values."""
        super().__setstate__(state)
        if missing := type(self).model_fields.keys() - vars(self).keys():
            earlier = type(self).model_construct(**format_1_values(type(self)))
            vars(self).update({key: getattr(earlier, key) for key in missing})


def format_1_values(kind: type[Section]) -> dict[str, Any]:
    """The keys of a section and of those within it whose defaults have changed since format 1."""
    values = {}
    for key, field in kind.model_fields.items():
        if isinstance(field.default, Section) and (inner := format_1_values(type(field.default))):
            values[key] = inner
        for mark in field.metadata:
            if isinstance(mark, InFormat1):
                values[key] = mark.value
    return values
