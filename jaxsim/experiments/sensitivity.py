"""Which settings matter: Sobol's and Morris's indices from SALib, and slopes from the surrogate."""

import warnings
from collections.abc import Iterator, Mapping, Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxsim.core.calibration import Surrogate
from jaxsim.core.errors import InputError
from jaxsim.core.spelling import did_you_mean
from jaxsim.experiments.designs import Range, require_few

USUAL_SAMPLES = {"sobol": 64, "morris": 20}
COLUMNS = ["metric", "parameter", "index", "value", "low", "high"]
# SALib's names for each index and for half its 95% interval.
_INDICES = {
    "sobol": {"first_order": ("S1", "S1_conf"), "total": ("ST", "ST_conf")},
    "morris": {"mu_star": ("mu_star", "mu_star_conf"), "mu": ("mu", ""), "sigma": ("sigma", "")},
}

Shares = Float[np.ndarray, "points keys"]  # of the way through each range


def sample(method: str, keys: Sequence[str], samples: int, seed: int) -> Shares:
    from SALib.sample import morris, sobol

    if samples < 2 or (method == "sobol" and samples & samples - 1):
        kind = "a power of two" if method == "sobol" else "at least 2"
        raise InputError(f"--samples: is {samples}; give {kind}, such as {USUAL_SAMPLES[method]}")
    require_few(samples * (len(keys) + 1 + (method == "sobol")), "--samples")
    if method == "sobol":
        return sobol.sample(_problem(keys), samples, calc_second_order=False, seed=seed)
    return morris.sample(_problem(keys), samples, seed=seed)


def indices(method: str, keys: Sequence[str], shares: Shares, means: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`means` has a row for each point. A metric that is missing somewhere, or never varies, has no index."""
    from SALib.analyze import morris, sobol

    rows = []
    for metric, column in means.items():
        values = column.to_numpy(float)
        if not np.isfinite(values).all() or not np.ptp(values):
            continue
        with warnings.catch_warnings(action="ignore"):  # of resamples without variance
            if method == "sobol":
                found = sobol.analyze(_problem(keys), values, calc_second_order=False, seed=seed + 1)
            else:
                found = morris.analyze(_problem(keys), shares, values, seed=seed + 1)
        for number, key in enumerate(keys):
            for index, (name, half) in _INDICES[method].items():
                value, reach = float(found[name][number]), float(found[half][number]) if half else np.nan
                rows.append((metric, key, index, value, value - reach, value + reach))
    return pd.DataFrame(rows, columns=COLUMNS)


def _problem(keys: Sequence[str]) -> dict[str, object]:
    return {"num_vars": len(keys), "names": list(keys), "bounds": [[0.0, 1.0]] * len(keys)}


def local_indices(model: Surrogate, paths: Mapping[str, str], ranges: Mapping[str, Range]) -> pd.DataFrame:
    """At the scenario's own values. `paths` gives each key's dotted path; some keys have a range."""
    known = [path for path, value in model.parameters.items() if not value.ndim]
    for key, path in paths.items():
        if path not in known:
            advice = did_you_mean(path, known) or "use --method morris or sobol"
            raise InputError(f"--range {key}: the surrogate has no slope for this setting; {advice}")
    start = {path: model.parameters[path] for path in paths.values()}

    def metrics(model: Surrogate, values: dict[str, jax.Array]) -> tuple[dict, dict]:
        scalars = {name: jnp.asarray(one, float) for name, one in model(values).items() if jnp.ndim(one) == 0}
        return scalars, scalars

    slopes, levels = eqx.filter_jit(jax.jacfwd(metrics, argnums=1, has_aux=True))(model, start)

    def rows() -> Iterator[tuple]:
        for metric, level in levels.items():
            for key, path in paths.items():
                slope = float(slopes[metric][path])
                found = {
                    "derivative": slope,
                    "elasticity": slope * float(start[path]) / (float(level) or np.nan),
                }
                if key in ranges:
                    found["swing"] = slope * (ranges[key].high - ranges[key].low)
                yield from ((metric, key, index, value, np.nan, np.nan) for index, value in found.items())

    return pd.DataFrame(rows(), columns=COLUMNS)
