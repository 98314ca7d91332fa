"""The base of every scenario section."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Immutable settings that reject unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
