"""The course of an infection, as chances by the number of days since it began."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxsim.community.parameters import NaturalHistory

Curve = Float[Array, "frailties days"]  # people of one frailty share their chances of death


class Stages(eqx.Module):
    """For any one case: the chance of being in each state, or of each event, on day 0, 1, ..."""

    latent: Curve
    silent: Curve  # infectious without symptoms
    ill: Curve
    onset: Curve
    death: Curve

    @property
    def recovery(self) -> Curve:
        infected = self.latent + self.silent + self.ill
        return -jnp.diff(infected, axis=1, prepend=1) - self.death


class Courses(eqx.Module):
    symptomatic: Stages
    asymptomatic: Stages

    def mixed(self, history: NaturalHistory) -> Stages:
        share = history.symptomatic_probability
        return jax.tree.map(
            lambda ill, well: share * ill + (1 - share) * well, self.symptomatic, self.asymptomatic
        )


def tabulate_courses(history: NaturalHistory) -> tuple[Courses, Int[np.ndarray, " ages"]]:
    """The courses, and the frailty of each age."""
    days = int(history.longest_days) + 1

    def fitted(values: np.ndarray, mode: str = "constant") -> np.ndarray:
        return np.pad(values, (0, days), mode)[:days]  # type: ignore[call-overload]

    def after(start: np.ndarray, curves: np.ndarray) -> np.ndarray:
        """Curves that begin on a day with the chances `start`."""
        return np.array([np.convolve(start, curve)[:days] for curve in np.atleast_2d(curves)])

    latent, ill, silent = (
        1 - fitted(np.asarray(cumulative, float), "edge")
        for cumulative in (history.latent_days, history.symptomatic_days, history.asymptomatic_days)
    )
    by_age = (
        np.zeros((len(history.prior_immunity), 1)) if history.dead_by is None else np.asarray(history.dead_by)
    )
    distinct, frailty = np.unique(by_age, axis=0, return_inverse=True)
    dead = np.array([fitted(row, "edge") for row in distinct])

    turns_infectious = -np.diff(latent, prepend=1)
    silent_spell, nothing = after(turns_infectious, silent), np.zeros(days)
    lingers = bool(history.presymptomatic_spell)
    onset = after(turns_infectious, -np.diff(silent, prepend=1))[0] if lingers else turns_infectious

    def stages(*curves: np.ndarray) -> Stages:
        return Stages(
            *(jnp.asarray(np.broadcast_to(curve, dead.shape).astype(np.float32)) for curve in curves)
        )

    symptomatic = stages(
        latent,
        silent_spell * lingers,
        after(onset, ill * (1 - dead)),
        onset * ill[0],
        after(onset, ill * np.diff(dead, prepend=0)),
    )
    return Courses(symptomatic, stages(latent, silent_spell, nothing, nothing, nothing)), frailty.ravel()
