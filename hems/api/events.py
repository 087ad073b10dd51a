"""Demand-response events as MQTT and HTTP take and show them."""

from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, Field, ValidationError, model_validator

from hems.api.reason_view import ReasonView
from hems.errors import InputError
from hems.model.event import Event
from hems.model.reason import because
from hems.model.settings import Settings
from hems.site.base import KeyProblem, NotNegative, Section
from hems.site.messages import problems

MOST_BYTES = 2000
MOST_OPEN = 50
_MOST_AHEAD = timedelta(days=31)
_AMOUNT_KEYS = {"reduce": "fraction", "cap": "power_w", "raise": "power_w"}


class UnknownEvent(InputError):
    """No event has that id."""


class Request(Section):
    id: str = Field(pattern=r"^[A-Za-z0-9_.:+-]{1,64}$")
    action: Literal["reduce", "cap", "raise", "cancel"]
    start: AwareDatetime | None = Field(None, description="Default: now.")
    duration_min: Annotated[float, Field(ge=1, le=720)] | None = None
    fraction: Annotated[float, Field(ge=0, le=1)] | None = None
    power_w: NotNegative | None = None
    pay_per_kwh: NotNegative = 0

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        if (amount := _AMOUNT_KEYS.get(self.action)) is not None:
            for key in ("duration_min", "fraction", "power_w"):
                if (getattr(self, key) is None) == (key in ("duration_min", amount)):
                    missing = getattr(self, key) is None
                    raise KeyProblem(
                        key,
                        "is missing. Add it." if missing else f"means nothing to {self.action}. Remove it.",
                    )
        return self


def parse_request(payload: bytes) -> Request:
    if len(payload) > MOST_BYTES:
        raise InputError(f"dr: the event is longer than {MOST_BYTES} bytes. Send one JSON object.")
    try:
        return Request.model_validate_json(payload)
    except ValidationError as error:
        path, message = next(problems(error, Request))
        raise InputError(
            f"dr: {path[0]}: {message}" if path else "dr: the event is no JSON object. Send one."
        ) from None


def with_request(settings: Settings, request: Request, now: datetime) -> Settings:
    """A request that comes twice counts once."""
    known = next((event for event in settings.events if event.id == request.id), None)
    if request.action == "cancel":
        if known is None:
            raise UnknownEvent(f"dr: there is no event {request.id!r}. Check its id.")
        return settings.with_event(_cancelled(known, now))
    amount = getattr(request, _AMOUNT_KEYS[request.action])
    if known is not None:
        if (known.kind, known.amount) != (request.action, amount) or not _same_time(known, request):
            raise InputError(f"dr: the id {request.id!r} belongs to another event. Use a new one.")
        return settings
    start, minutes = request.start or now, request.duration_min or 0.0
    if not now - timedelta(minutes=minutes) < start <= now + _MOST_AHEAD:
        raise InputError(
            f"dr: start: the event is over, or more than {_MOST_AHEAD.days} days ahead. Check its time."
        )
    if sum(event.is_open for event in settings.events) >= MOST_OPEN:
        raise InputError(f"dr: {MOST_OPEN} events are open already. Cancel some.")
    minutes -= max((now - start).total_seconds(), 0) / 60
    event = Event(
        request.id, request.action, max(start, now).astimezone(UTC), minutes, amount, request.pay_per_kwh
    )
    return settings.with_event(replace(event, reason=because("event_ahead")))


def _same_time(known: Event, request: Request) -> bool:
    if request.start is None:
        return known.minutes == request.duration_min
    later_s = (request.start - known.start).total_seconds() + 60 * (
        (request.duration_min or 0) - known.minutes
    )
    return abs(later_s) < 1


def _cancelled(event: Event, now: datetime) -> Event:
    """One that has begun ends now, and is settled for its time."""
    if not event.is_open or event.end <= now:
        return event
    if event.status == "accepted" and event.start < now:
        return replace(event, ended=now, reason=because("event_cancelled"))
    return replace(event, status="cancelled", reason=because("event_cancelled"))


def event_document(event: Event) -> dict[str, Any]:
    return {
        "id": event.id,
        "action": event.kind,
        "start": event.start.isoformat(),
        "end": event.end.isoformat(),
        _AMOUNT_KEYS[event.kind]: event.amount,
        "status": event.status,
        "reason": event.reason and ReasonView.of(event.reason).model_dump(),
        "cost": event.cost,
        "reference_w": list(event.reference_w),
        "settlement": event.settlement and asdict(event.settlement),
    }
