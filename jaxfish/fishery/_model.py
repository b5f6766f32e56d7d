"""A fishery under one scenario as a pytree, and the random numbers of one replicate."""

import dataclasses
import zlib
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product
from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import autoregress
from jaxfish.fishery._layout import Inputs, Key, Layout
from jaxfish.fishery._replacing import PROJECTED_ONLY, calibrating, checked_values, following, woken


def static(**options: Any) -> Any:
    """A field of a pytree that shapes the program and holds no array."""
    return dataclasses.field(metadata={"static": True}, **options)


class Affine(NamedTuple):
    """x becomes x scale + shift. Both are by year, then by the input's axes, of which any may have length 1."""

    scale: Array
    shift: Array

    def apply(self, x: Array, t: Array) -> Array:
        scale, shift = self.scale[t], self.shift[t]
        return jnp.where(jnp.isnan(x) & (scale == 0), shift, product(x, scale) + shift)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class RandomChange:
    """One random number, or one a year, that multiplies, adds to or sets parts of some inputs."""

    law: Any  # a NumPyro distribution
    autocorrelation: Any  # None for independent draws
    active: Float[Array, " year"]
    masks: dict[Key, Array]
    operation: str = static()
    redraw: bool = static()
    stream: int = static()
    bounds: tuple[float, float] = static()  # the input's domain, to which a draw is held


class Decision(NamedTuple):
    fished: Inputs  # the inputs that management changes for this year
    kept: Inputs  # those that next year starts from
    memory: Any
    records: dict[str, Any]  # by output name; for an output by stock, a mapping from the stock's name


class Manager(Protocol):
    """What sets effort each year. It is a pytree."""

    def kept_keys(self, layout: Layout) -> set[Key]: ...

    def first_memory(self, model: "Model") -> Any: ...

    def decide(self, year: Any, memory: Any) -> Decision: ...

    def observe(self, year: Any, memory: Any, outputs: dict[str, Any]) -> Any: ...


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Model:
    """All that `project` needs, from `Fishery.model`. It is a pytree, so it can be differentiated.

    `inputs` maps (stock, input name) to an array. The fleets' inputs are under the stock "", and those of
    the static species, stacked, under "*". The other fields are not promised to stay as they are.
    """

    inputs: Inputs  # in the reference year
    later: Inputs  # those that differ from the next year on
    lasting: dict[Key, Affine]  # changes that carry over from year to year
    passing: dict[Key, Affine]  # changes for their year alone, applied after management
    random: tuple[RandomChange, ...]
    samples: dict[str, dict[str, Array]]  # by stock and input: equally likely draws
    history: dict[str, tuple[Array, Array]]  # by stock: recruits and their weights
    manager: Any
    discount_rate: Any
    layout: Layout = static()
    years: int = static()
    # The values on which catchability, costs, crews, pay and prices stay calibrated, whatever `inputs` become.
    calibration: Inputs = dataclasses.field(default_factory=dict)
    dormant: Inputs = dataclasses.field(default_factory=dict)  # at their defaults, and left out of `inputs`

    def with_inputs(self, changed: Inputs) -> "Model":
        """The model with these `inputs` replaced.

        Vessels, trips, their length and hours, and the fuel price are replaced from the first projected year
        on, as by a `Change`, and the others from the reference year on. The fishery stays calibrated as it was,
        so more trips catch more and dearer fuel costs more. A stock's biology is replaced as in an edited
        table, with each metier's F as it was. A value that replicates would draw is fixed in all of them.
        Raises `InputError` for a key that the model does not read, or a value of the wrong shape.
        """
        values = checked_values(self.layout, self.dormant | self.inputs, changed)
        before = self.inputs | woken(self.dormant, values)
        projected = {key: x for key, x in values.items() if key in PROJECTED_ONLY}
        throughout = {key: x for key, x in values.items() if key not in PROJECTED_ONLY}
        samples = {
            stock: {name: draws for name, draws in drawn.items() if (stock, name) not in values}
            for stock, drawn in self.samples.items()
        }
        return dataclasses.replace(
            self,
            inputs=before | throughout,
            later=following(self.later, before, throughout) | projected,
            samples={stock: drawn for stock, drawn in samples.items() if drawn},
            calibration=calibrating(before) | self.calibration,
            dormant={key: x for key, x in self.dormant.items() if key not in before},
        )


class Chance(NamedTuple):
    """One replicate's luck. Series run a year past the last, which a target on next year's SSB needs."""

    inputs: Inputs
    normal: dict[str, Array]  # by stock and year
    resampled: dict[str, Array]
    values: tuple[Array, ...]  # of each random change, by year
    key: Array | None  # for managers; None in a run without noise


def _normal_shape(model: Model, name: str) -> tuple[int, ...]:
    stock = model.layout.stock(name)
    return (model.years + 1,) if stock.has_ages else (model.years + 1, STEPS_PER_YEAR[stock.time])


def stream(key: Array, name: str) -> Array:
    """Streams go by name, so that adding a stock or a change leaves the others' draws as they were."""
    return jax.random.fold_in(key, zlib.crc32(name.encode(errors="replace")))


def _values(change: RandomChange, key: Array, years: int) -> Array:
    if not change.redraw:
        return jnp.full(years, change.law.sample(key), float)
    if change.autocorrelation is None:
        keys = jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(years))
        return jax.vmap(change.law.sample)(keys).astype(float)
    normal = jax.random.normal(key, (years,))
    series = jax.lax.scan(
        lambda z, x: (autoregress(z, x, change.autocorrelation),) * 2, normal[0], normal[1:]
    )[1]
    return change.law.icdf(ndtr(jnp.append(normal[0], series)))


def draw(model: Model, key: Array | None) -> Chance:
    """The luck that `key` gives. Without a key there is no noise, and a distribution gives its mean."""
    years, names = model.years + 1, [stock.name for stock in model.layout.dynamic]
    if key is None:
        return Chance(
            {},
            {name: jnp.zeros(_normal_shape(model, name)) for name in names},
            {
                name: jnp.full(years, x @ weights / weights.sum())
                for name, (x, weights) in model.history.items()
            },
            tuple(jnp.full(years, change.law.mean, float) for change in model.random),
            None,
        )
    inputs, resampled = {}, {}
    for name, samples in model.samples.items():
        position = jax.random.randint(stream(key, f"draw {name}"), (), 0, len(next(iter(samples.values()))))
        inputs |= {(name, column): jnp.asarray(values)[position] for column, values in samples.items()}
    for name, (recruits, weights) in model.history.items():
        shared = model.layout.stock(name).recruitment == "jointly-resampled"
        uniform = jax.random.uniform(stream(key, "years" if shared else f"years {name}"), (years, 1))
        passed = uniform >= jnp.cumsum(weights)[:-1] / weights.sum()
        resampled[name] = jnp.asarray(recruits)[passed.sum(1)]
    return Chance(
        inputs,
        {name: jax.random.normal(stream(key, f"noise {name}"), _normal_shape(model, name)) for name in names},
        resampled,
        tuple(_values(change, jax.random.fold_in(key, change.stream), years) for change in model.random),
        stream(key, "manager"),
    )
