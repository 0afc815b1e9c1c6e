"""From settings and tables to the arrays of a `World`. Host code."""

from typing import TypeVar

import jax
import numpy as np

from jaxsim.core.errors import SettingError
from jaxsim.core.ragged import bucket, padded
from jaxsim.core.thinning import NEVER
from jaxsim.livestock.contacts import Field
from jaxsim.livestock.control_settings import PREMISES_CONTROLS, AnimalLimit, Duration, PremisesControl
from jaxsim.livestock.durations import RoundedNormal
from jaxsim.livestock.grid import build_grid
from jaxsim.livestock.hazards import Kernel, infectiousness, infectiousness_curve, susceptibility
from jaxsim.livestock.layout import Layout, states_of
from jaxsim.livestock.population import Population
from jaxsim.livestock.queue import MOST_BOOSTED_CHANCE, MOST_HAZARD
from jaxsim.livestock.resources import Resources
from jaxsim.livestock.rings import Ring
from jaxsim.livestock.settings import LivestockSettings
from jaxsim.livestock.shipments import build_routes
from jaxsim.livestock.today import Purpose
from jaxsim.livestock.world import Ban, Course, Farms, Measure, Rule, Tracing, World

Tables = TypeVar("Tables")

_LEAST_PREMISES = 1024  # small cases are padded to this, so that they share one program
_LEAST_ROWS = 1 << 15  # and so are their tables
_LARGEST_TERM = 1e15  # two of these still multiply within float32
_MOST_ATTEMPTS = 500_000  # by one source, so that those of a chunk add up within 32 bits
_UNLIMITED = AnimalLimit(mean=10**9)


def build_world(
    settings: LivestockSettings, population: Population, layout: Layout, earlier: World | None = None
) -> World:
    """Tables are no shorter than those of an `earlier` world, so that a fit seldom compiles again."""
    run, control, reporting = settings.run, settings.control, settings.reporting
    stride = bucket(len(layout), _LEAST_PREMISES)
    curve = infectiousness_curve(
        np, settings.disease, population.curve_table if settings.disease.curve == "table" else None, run.steps
    )
    strength = infectiousness(np, settings, layout.heads, layout.is_market)
    peak = strength * curve.max()
    field = _field(settings, population, layout, peak, MOST_HAZARD, earlier.field if earlier else None)
    state = states_of(population, layout.fips) if settings.needs_states else np.zeros(len(layout.fips))

    def column(values: np.ndarray, dtype: type) -> jax.Array:
        return jax.device_put(padded(values.astype(dtype), rows=stride))

    farms = Farms(
        infectiousness=column(strength, np.float32),
        animals=column(layout.animals, np.int32),
        id_rank=column(layout.id_rank, np.int32),
        region={"county": column(layout.county, np.int32), "state": column(state[layout.county], np.int32)},
    )
    durations = settings.disease.latent, settings.disease.infectious, reporting.index_lag, reporting.lag
    course = Course(
        jax.device_put(padded(curve.astype(np.float32), rows=bucket(run.steps, 512))),
        *map(RoundedNormal.of, durations),
    )
    tracing = None
    if control.traces:
        # Links have a grid of their own, so that tracing does not alter the draws of the spread.
        scales = np.float32(reporting.tracing_scale_susceptible), np.float32(reporting.tracing_scale_exposed)
        before = earlier.tracing.field if earlier and earlier.tracing else None
        links = _field(settings, population, layout, peak, MOST_BOOSTED_CHANCE / float(max(scales)), before)
        tracing = Tracing(links, *scales, RoundedNormal.of(reporting.dangerous_contact_lag))
    ban = control.shipping_ban
    radii = {trigger.radius_m for trigger in control.triggers}
    rings = {radius: _roomy(Ring.build(layout, radius)) for radius in radii if radius}
    world = World(
        field=field,
        farms=farms,
        course=course,
        routes=None
        if settings.shipments.source == "none"
        else _roomy(build_routes(settings, population, layout)),
        tracing=tracing,
        measures={
            name: _measure(name, settings, population, layout)
            for name in PREMISES_CONTROLS
            if control.uses(name)
        },
        ban=Ban(
            RoundedNormal.of(ban.delay),
            RoundedNormal.of(ban.lasts),
            np.float32(ban.prevents_shipment),
            ban.scale,
        )
        if control.uses("shipping_ban")
        else None,
        rules=tuple(
            Rule(
                np.int32(one.over),
                np.bool_(one.counts == "regions"),
                rings.get(one.radius_m or 0),
                one.control,
                one.target,
            )
            for one in control.triggers
        ),
        last_step=np.int32(run.steps),
        max_infectious=np.int32(len(layout) if run.max_infectious is None else run.max_infectious),
        regions=bucket(max(len(layout.fips), int(state.max()) + 1), 64),
    )
    return jax.device_put(world)


def _field(
    settings: LivestockSettings,
    population: Population,
    layout: Layout,
    peak_strength: np.ndarray,
    most_hazard: float,
    earlier: Field | None,
) -> Field:
    kernel, exposure = (
        Kernel.of(settings, population.kernel_table),
        susceptibility(np, settings, layout.heads),
    )
    height = np.asarray(kernel.height) * (1 if kernel.table is None else np.asarray(kernel.table)[:, 1].max())
    for key, term in (("herds.species", max(exposure.max(), peak_strength.max())), ("spread", height)):
        if not term <= _LARGEST_TERM:
            raise SettingError(
                key, f"a term of the hazard comes to {term:.3g}, which is too large; check the units"
            )
    grid = None
    if settings.run.engine == "queue":
        grid = build_grid(
            layout, kernel, peak_strength, exposure, settings.spread.grid_tolerance, most_hazard
        )
        if (attempts := (np.asarray(grid.rate) * peak_strength).max()) > _MOST_ATTEMPTS * min(most_hazard, 1):
            raise SettingError(
                "spread",
                f"one premises would try to infect {attempts:.3g} others in a step; check the units of the "
                "kernel and the herd terms, or lower spread.grid_tolerance",
            )
        grid = _roomy(grid, earlier.tables if earlier else None)
    targets = np.column_stack([layout.x, layout.y, exposure]).astype(np.float32)
    targets = padded(targets, rows=bucket(len(layout), _LEAST_PREMISES))
    return Field(
        jax.device_put(targets), jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), kernel), grid
    )


def _measure(name: str, settings: LivestockSettings, population: Population, layout: Layout) -> Measure:
    control: PremisesControl = getattr(settings.control, name)
    removes = name == "cull" and settings.control.cull_removes
    return Measure(
        limit=RoundedNormal.of(_UNLIMITED if control.constraint == "none" else control.limit),
        resources=Resources.build(control, population.sites[name], population, layout)
        if control.needs_resources
        else None,
        delay=RoundedNormal.of(control.delay),
        lasts=RoundedNormal.of(Duration(mean=NEVER) if removes else control.lasts),
        prevents_exposure=np.float32(control.prevents_exposure),
        prevents_transmission=np.float32(control.prevents_transmission),
        removes=np.bool_(removes),
        purposes=Purpose[name.upper()].value,
    )


def _roomy(tables: Tables, earlier: Tables | None = None) -> Tables:
    """Lengthen every table to its bucket, by repeating its last row."""

    def lengthen(table: jax.Array, before: jax.Array) -> jax.Array:
        if table.ndim == 0:
            return table
        values = np.asarray(table, np.uint32 if table.dtype == np.uint16 else None)
        rows = bucket(max(len(values), len(before)), _LEAST_ROWS)
        return jax.device_put(padded(values, values[-1] if len(values) else 0, rows))

    return jax.tree.map(lengthen, tables, tables if earlier is None else earlier)
