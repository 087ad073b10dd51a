"""What is known of the weather, past and coming."""

from dataclasses import dataclass

from hems.model.series import Series

_UNKNOWN = Series.empty()


@dataclass(frozen=True, slots=True)
class Weather:
    outdoor_c: Series = _UNKNOWN
    ghi_w_m2: Series = _UNKNOWN
    wind_m_s: Series = _UNKNOWN
    humidity_pct: Series = _UNKNOWN
    pv_w: Series = _UNKNOWN  # a service's own forecast for the whole roof
