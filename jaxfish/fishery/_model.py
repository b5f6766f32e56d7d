"""A fishery under one scenario as a pytree, and the random numbers of one replicate."""

import dataclasses
import zlib
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product
from jaxfish.biology._dynamics import STEPS_PER_YEAR
from jaxfish.biology._noise import autoregressive_series
from jaxfish.fishery._inputs import inputs_of
from jaxfish.fishery._layout import Inputs, Key, Layout
from jaxfish.fishery._past_years import FIRST_DRAWN_ROW, MEAN_ROW, REFERENCE_ROW
from jaxfish.fishery._replacing import PROJECTED_ONLY, calibrating, checked_values, following, woken

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

    from jaxfish.fishery._outputs import Outputs
    from jaxfish.fishery._year import Year


def static(**options: Any) -> Any:
    """A field of a pytree that shapes the program and holds no array."""
    return dataclasses.field(metadata={"static": True}, **options)


class Affine(NamedTuple):
    """x becomes x scale + shift. Both are by year, then by the input's axes, of which any may have length 1."""

    scale: Array
    shift: Array

    def apply(self, x: Array, t: Array) -> Array:
        scale = self.scale[t]
        shift = self.shift[t]
        sets_what_is_missing = jnp.isnan(x) & (scale == 0)
        return jnp.where(sets_what_is_missing, shift, product(x, scale) + shift)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class RandomChange:
    """One random number, or one a year, that multiplies, adds to or sets parts of some inputs."""

    law: "Distribution"
    autocorrelation: Float[Array, ""] | None  # None for independent draws
    active: Float[Array, " year"]
    masks: dict[Key, Array]
    operation: str = static()
    redraw: bool = static()
    stream: int = static()
    bounds: tuple[float, float] = static()  # the input's domain, to which a draw is held

    def apply(self, key: Key, x: Array, value: Array, t: Array) -> Array:
        """The input `x`, of this `key`, under the `value` that was drawn for step `t`."""
        mask = self.masks[key] * self.active[t]
        if self.operation == "multiply":
            changed = product(x, value)
        else:  # the mask also scales a fleet's vessels to each of its metiers
            changed = mask * value + (x if self.operation == "add" else 0.0)
        return jnp.where(mask != 0, jnp.clip(changed, *self.bounds), x)


class JointDraws(NamedTuple):
    """Equally likely draws of changes to many inputs, of which each replicate takes one whole.

    Each entry of an input names its column of `values`. The last two columns are 1 and 0, for no change.
    """

    values: Float[Array, "draw column"]
    factors: dict[Key, Array]  # the columns that multiply
    shifts: dict[Key, Array]  # and those that are then added

    def without(self, keys: Collection[Key]) -> "JointDraws":
        return self._replace(
            factors={key: x for key, x in self.factors.items() if key not in keys},
            shifts={key: x for key, x in self.shifts.items() if key not in keys},
        )

    def applied(self, inputs: Inputs, draw: Array) -> Inputs:
        """The inputs that it changes."""
        row = jnp.asarray(self.values)[draw]
        changed = {key: product(inputs[key], row[columns]) for key, columns in self.factors.items()}
        return changed | {key: (inputs | changed)[key] + row[columns] for key, columns in self.shifts.items()}


def as_in_past_year(stock: str, past_years: dict[str, Affine], inputs: Inputs, row: Array) -> Inputs:
    """Those of the stock's inputs that are resampled, under one `row` of `past_years`."""
    declared = inputs_of("annual")
    return {
        (stock, name): jnp.minimum(change.apply(inputs[stock, name], row), declared[name].bounds[1])
        for name, change in past_years.items()
    }


class Decision(NamedTuple):
    """What a manager decides for one year."""

    fished: Inputs  # the inputs that it changes for this year
    kept: Inputs  # those that next year starts from
    memory: Any
    records: dict[str, Any]  # by output name; for an output by stock, a mapping from the stock's name

    @classmethod
    def none(cls) -> "Decision":
        return cls(fished={}, kept={}, memory=None, records={})


class Manager(Protocol):
    """What sets effort each year. It is a pytree, and its memory is any pytree of fixed shapes."""

    def kept_keys(self, layout: Layout) -> set[Key]:
        """The inputs that its decisions may keep."""

    def first_memory(self, model: "Model") -> Any:
        """Before the reference year."""

    def decide(self, year: "Year", memory: Any, /) -> Decision:
        """Before the year is fished."""

    def observe(self, year: "Year", memory: Any, outputs: "Outputs", /) -> Any:
        """Next year's memory, once this year is over."""


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Model:
    """A fishery under one scenario, as `project` needs it. `Fishery.model` makes it.

    It is a JAX pytree, so it can be an argument under `jit`, `vmap` and `grad`. Of its fields, only `inputs` is
    promised to stay as it is.

    Attributes:
        inputs: The reference year's arrays by (stock, name of the input), in the units of the fishery's
            tables. The fleets' are under the stock "", and those of the static species, stacked, under "*".
        later: The inputs that differ from the next year on.
        lasting: The changes that carry over from year to year.
        passing: The changes for their year alone, which are applied after management.
        random: The changes whose value is drawn.
        samples: Equally likely draws, by stock and input.
        history: By stock, the recruits that are resampled, and their weights.
        manager: What sets effort each year, or None.
        discount_rate: Per year.
        layout: The names of the stocks, fleets and metiers. One compiled program serves one layout.
        years: How many are projected, the reference year included.
        calibration: The values on which catchability, costs, crews, pay and prices stay calibrated, whatever
            `inputs` become.
        dormant: The inputs that are at their defaults, and so are left out of `inputs`.
        joint: Draws of many inputs together, such as a calibration's, or None.
        past_years: By stock and input, the changes that make its biology and selectivity those of past years.
        earlier_ssb: By stock, that of the parents of its first recruits, where the history has it.

    Example:
        >>> model = jaxfish.read_fishery(example="starter").model(years=5)
        >>> model.inputs["hake", "blim"].item()
        4000.0
    """

    inputs: Inputs
    later: Inputs
    lasting: dict[Key, Affine]
    passing: dict[Key, Affine]
    random: tuple[RandomChange, ...]
    samples: dict[str, dict[str, Array]]
    history: dict[str, tuple[Array, Array]]
    manager: Any
    discount_rate: Float[Array, ""]
    layout: Layout = static()
    years: int = static()
    calibration: Inputs = dataclasses.field(default_factory=dict)
    dormant: Inputs = dataclasses.field(default_factory=dict)
    joint: JointDraws | None = None
    past_years: dict[str, dict[str, Affine]] = dataclasses.field(default_factory=dict)
    earlier_ssb: dict[str, Array] = dataclasses.field(default_factory=dict)

    def with_inputs(self, changed: Inputs) -> "Model":
        """Replace some inputs. It works under `jit` and `grad`.

        Vessels, trips, their length and hours, and the fuel price are replaced from the first projected year
        on, as by a `Change`, and the others from the reference year on. The fishery stays calibrated as it was,
        so more trips catch more and dearer fuel costs more. A stock's biology is replaced as in an edited
        table, with each metier's F as it was. A value that replicates would draw is fixed in all of them.

        Args:
            changed: New values under the keys of `inputs`. A single number stands for all of an input's
                entries. An unknown key or a wrong shape raises an `InputError`.

        Returns:
            The new model.

        Example:
            >>> model = jaxfish.read_fishery(example="starter").model(years=5)
            >>> model.with_inputs({("", "crew_share"): 0.5}).inputs["", "crew_share"].tolist()
            [0.5, 0.5]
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
            joint=None if self.joint is None else self.joint.without(values),
        )


class Chance(NamedTuple):
    """One replicate's random numbers. Series run a year past the last, which a target on next year's SSB needs."""

    inputs: Inputs  # those taken from `Model.samples` and `Model.joint`
    normal: dict[str, Array]  # by stock and year
    resampled: dict[str, Array]  # recruits, by stock and year
    past_years: dict[str, Array]  # rows of `Model.past_years`, by stock and year
    values: tuple[Array, ...]  # of each random change, by year
    key: Array | None  # for managers; None in a run without noise

    @property
    def is_noisy(self) -> bool:
        return self.key is not None


def _normal_shape(model: Model, name: str) -> tuple[int, ...]:
    stock = model.layout.stock(name)
    return (model.years + 1,) if stock.has_ages else (model.years + 1, STEPS_PER_YEAR[stock.time])


def stream(key: Array, name: str) -> Array:
    """Streams go by name, so that adding a stock or a change leaves the others' draws as they were."""
    return jax.random.fold_in(key, zlib.crc32(name.encode(errors="replace")))


def _values(change: RandomChange, key: Array, years: int) -> Float[Array, " year"]:
    if not change.redraw:
        return jnp.full(years, change.law.sample(key), float)
    if change.autocorrelation is None:
        keys = jax.vmap(jax.random.fold_in, in_axes=(None, 0))(key, jnp.arange(years))
        return jax.vmap(change.law.sample)(keys).astype(float)

    # Any distribution can be autocorrelated through its quantiles, by those of a normal series.
    normal = jax.random.normal(key, (years,))
    return change.law.icdf(ndtr(autoregressive_series(normal, change.autocorrelation)))


def _sampled_inputs(model: Model, key: Array) -> Inputs:
    """One whole draw of each stock, so that its inputs keep their correlation."""
    inputs = {}
    for stock, samples in model.samples.items():
        count = len(next(iter(samples.values())))
        position = jax.random.randint(stream(key, f"draw {stock}"), (), 0, count)
        inputs |= {(stock, name): jnp.asarray(values)[position] for name, values in samples.items()}
    if model.joint is not None:
        position = jax.random.randint(stream(key, "joint draw"), (), 0, len(model.joint.values))
        inputs |= model.joint.applied(model.inputs | inputs, position)
    return inputs


def _resampled_recruits(model: Model, key: Array, stock: str) -> Float[Array, " year"]:
    """Stocks that are resampled jointly share a stream, and so draw the same years."""
    recruits, weights = model.history[stock]
    is_joint = model.layout.stock(stock).recruitment == "jointly-resampled"
    uniform = jax.random.uniform(stream(key, "years" if is_joint else f"years {stock}"), (model.years + 1, 1))
    is_past = uniform >= jnp.cumsum(weights)[:-1] / weights.sum()
    return jnp.asarray(recruits)[is_past.sum(1)]


def mean_recruits(model: Model, stock: str) -> Float[Array, " year"]:
    """What a stock that is resampled gets without noise."""
    recruits, weights = model.history[stock]
    return jnp.full(model.years + 1, recruits @ weights / weights.sum())


def _past_years(model: Model, key: Array | None, stock: str) -> Array:
    """The reference year is as the tables have it. Without noise, the others have the past years' mean."""
    count = len(next(iter(model.past_years[stock].values())).scale)
    if key is None:
        rows = jnp.full(model.years, MEAN_ROW)
    else:
        rows = jax.random.randint(stream(key, f"past years {stock}"), (model.years,), FIRST_DRAWN_ROW, count)
    return jnp.append(REFERENCE_ROW, rows)


def _without_noise(model: Model) -> Chance:
    years = model.years + 1
    return Chance(
        inputs={},
        normal={stock.name: jnp.zeros(_normal_shape(model, stock.name)) for stock in model.layout.dynamic},
        resampled={stock: mean_recruits(model, stock) for stock in model.history},
        past_years={stock: _past_years(model, None, stock) for stock in model.past_years},
        values=tuple(jnp.full(years, change.law.mean, float) for change in model.random),
        key=None,
    )


def draw(model: Model, key: Array | None) -> Chance:
    """The random numbers that `key` gives. Without a key there is no noise, and a distribution gives its mean."""
    if key is None:
        return _without_noise(model)
    stocks = [stock.name for stock in model.layout.dynamic]
    return Chance(
        inputs=_sampled_inputs(model, key),
        resampled={stock: _resampled_recruits(model, key, stock) for stock in model.history},
        past_years={stock: _past_years(model, key, stock) for stock in model.past_years},
        normal={
            stock: jax.random.normal(stream(key, f"noise {stock}"), _normal_shape(model, stock))
            for stock in stocks
        },
        values=tuple(
            _values(change, jax.random.fold_in(key, change.stream), model.years + 1)
            for change in model.random
        ),
        key=stream(key, "manager"),
    )
