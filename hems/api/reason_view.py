"""A reason as it is published."""

from collections.abc import Mapping

from pydantic import BaseModel

from hems.model.reason import Reason


class ReasonView(BaseModel):
    code: str
    values: Mapping[str, float | str]
    text: str

    @classmethod
    def of(cls, reason: Reason) -> "ReasonView":
        values = {
            key: value if isinstance(value, str) else round(value, 3) for key, value in reason.values.items()
        }
        return cls(code=reason.code, values=values, text=reason.text)
