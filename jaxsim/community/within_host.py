"""Daily curves of infectivity and symptoms: a library of fixed ones, or solutions of the equation model."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri
from jaxtyping import Array, Bool, Float, Int

from jaxsim.community.arrays import real, thresholds, whole
from jaxsim.community.settings import Disease, Equations
from jaxsim.core.distributions import MOST_PROBABLE
from jaxsim.core.ragged import padded

INOCULA = np.geomspace(1e-4, 10, 256)  # viral titres at infection, each 4.6% above the last
_INOCULUM_PER_INFECTIVITY, _LEAST_MEAN_INOCULUM, _INOCULUM_SD = 0.1, 0.005, 0.005


class Curves(eqx.Module):
    """Days count from the infection. What never happens falls on the day of recovery."""

    infectivity: Float[Array, "curves days"]
    can_kill: Bool[Array, "curves days"]
    infectious_from: Int[Array, " curves"]
    symptoms_from: Int[Array, " curves"]
    recovers: Int[Array, " curves"]
    cumulative_weight: Float[Array, " curves"] | None  # None if there is a curve for each of `INOCULA`

    def choose(
        self, uniform: Float[Array, " cases"], infector_infectivity: Float[Array, " cases"]
    ) -> Int[Array, " cases"]:
        if self.cumulative_weight is not None:
            return jnp.searchsorted(self.cumulative_weight, uniform).astype(jnp.int32)
        mean = jnp.maximum(_INOCULUM_PER_INFECTIVITY * infector_infectivity, _LEAST_MEAN_INOCULUM)
        # A normal, given that it is positive.
        inoculum = mean - _INOCULUM_SD * ndtri(
            jnp.minimum(uniform, MOST_PROBABLE) * ndtr(mean / _INOCULUM_SD)
        )
        steps = jnp.log(jnp.clip(inoculum, INOCULA[0], INOCULA[-1]) / INOCULA[0]) / np.log(
            INOCULA[1] / INOCULA[0]
        )
        return jnp.round(steps).astype(jnp.int32)


def build_curves(disease: Disease) -> Curves | None:
    model = disease.within_host
    if model.model == "spells":
        return None
    if model.model == "curves":
        lengths = np.array([max(len(one.infectivity), len(one.symptoms)) for one in model.profiles])
        infectivity, symptoms = (
            np.array(
                [padded(np.array(getattr(one, curve), float), rows=lengths.max()) for one in model.profiles]
            )
            for curve in ("infectivity", "symptoms")
        )
        weights = real(thresholds([one.weight for one in model.profiles]))
    else:
        (infectivity, symptoms, lengths), weights = _solved_curves(model.equations), None

    def first_above(curves: np.ndarray, threshold: float) -> Array:
        above = curves > threshold
        return whole(np.where(above.any(axis=1), above.argmax(axis=1), lengths))

    return Curves(
        infectivity=real(infectivity),
        can_kill=jax.device_put(symptoms >= disease.fatality.min_symptoms),
        infectious_from=first_above(infectivity, model.infectivity_threshold),
        symptoms_from=first_above(symptoms, model.symptom_threshold),
        recovers=whole(lengths),
        cumulative_weight=weights,
    )


def _solved_curves(scales: Equations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from jaxsim.community.immune_response import daily_levels  # late: diffrax is slow to import

    titer, interferon = daily_levels(tuple(INOCULA))
    is_falling = np.arange(titer.shape[1]) > titer.argmax(axis=1)[:, None]
    sheds = ~np.logical_or.accumulate(is_falling & (titer <= scales.titer_threshold), axis=1)
    infectivity = np.pad(titer * sheds / scales.titer_scale, ((0, 0), (1, 0)))  # a day behind the titre
    symptoms = np.pad(interferon / scales.interferon_scale, ((0, 0), (0, 1)))
    return infectivity, symptoms, titer.shape[1] + sheds[:, -1]
