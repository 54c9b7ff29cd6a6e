"""The base of every section of case.toml."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Each field has a default, a range and a description, from which the format reference is written."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
