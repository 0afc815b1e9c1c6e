"""A hazard whose log is linear in time, and the time of its first event."""

from typing import NamedTuple

from jaxsim.hiv.arrays import Values, xp


class Ramp(NamedTuple):
    """A log hazard that is `level` at time `start`, and changes by `slope` a year up to time `until`."""

    start: Values
    level: Values
    slope: Values
    until: Values

    def at(self, time: Values) -> Values:
        return self.level + self.slope * (xp.minimum(time, self.until) - xp.minimum(self.start, self.until))

    def first_event(self, exposure: Values) -> Values:
        """When the hazard has added up to `exposure`, which may be never."""
        flat = self.slope == 0
        slope, span = xp.where(flat, 1.0, self.slope), xp.maximum(self.until - self.start, 0.0)
        log_wait = xp.log(exposure) - self.level
        log_share = log_wait + xp.log(abs(slope))
        rising, falling = xp.logaddexp(0.0, log_share), xp.log1p(-xp.exp(xp.minimum(log_share, 0.0)))
        wait = xp.where(flat, xp.exp(log_wait), xp.where(slope > 0, rising, falling) / slope)
        frozen = span + xp.exp(log_wait - slope * span) + xp.expm1(-slope * span) / slope
        wait = xp.where(flat | (wait <= span), wait, xp.maximum(frozen, span))
        return self.start + xp.where(xp.isnan(wait), float("inf"), wait)
