"""What every section of a YAML file has in common. A key's docstring is its description."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


# pydantic is slow to find docstrings in the source, and would search for this class's too.
Section.model_config["use_attribute_docstrings"] = True


@contextmanager
def without_descriptions() -> Iterator[None]:
    """For the sections that are defined meanwhile."""
    Section.model_config["use_attribute_docstrings"] = False
    try:
        yield
    finally:
        Section.model_config["use_attribute_docstrings"] = True
