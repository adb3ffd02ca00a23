"""The sampled world: what really happens, and what no policy may see in advance.

Each source has a stream of its own, keyed by seed, replication and name, and read by hour or by
part. Two policies therefore meet the same days, whatever they decide.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, repeat

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

from optimizer.plant.durations import Duration
from optimizer.plant.records import Conditions, Floats
from petri.case.case import Case
from sim.calendar.prepare import Inputs
from sim.calendar.surprises import Surprises

_BLOCK = 128
_GOLDEN = (math.sqrt(5) - 1) / 2


def true_case(case: Case) -> Case:
    """With the world's own K and losses in place of those that policies believe."""
    world, changes = case.world, dict[str, object]()
    if world.draw_coefficient is not None:
        true_k = {"draw_coefficient": world.draw_coefficient}
        changes["regulation"] = case.regulation.model_copy(update=true_k)
    if world.yield_losses:
        changes["combinations"] = dict(case.combinations) | {
            name: case.combinations[name].model_copy(update={"yield_loss": loss})
            for name, loss in world.yield_losses.items()
        }
    return case.model_copy(update=changes) if changes else case


class World:
    def __init__(self, inputs: Inputs, seed: int = 0, replication: int = 0) -> None:
        self._case, self._key = inputs.case, (seed, replication)
        self._settings = inputs.case.world
        self._hours = len(inputs.outlook)
        self._surprises = self._draw_surprises(inputs)
        self.outlook = outlook = self._surprises.on(inputs.outlook)
        """With the true prices and orders."""
        load_factor = self._factors("load", self._settings.load_error_sd, self._hours)
        sampled = {
            "pv": self._pv_kwh(outlook.pv_kwh),
            "load": outlook.base_load_kwh * load_factor,
            "expectation": outlook.expectation_kwh
            - self._case.regulation.offset_kw
            + outlook.expectation_sd_kwh * self._expectation_noise(),
        }
        for name, values in inputs.measured.items():
            sampled[name][: len(values)] = values[: self._hours].sum(axis=1)
        self.pv_kwh, self.base_load_kwh, self.expectation_kwh = sampled.values()
        self.base_load_shape_kwh = np.zeros((self._hours, inputs.case.grid.intervals_per_hour))
        if outlook.base_load_shape_kwh is not None:
            self.base_load_shape_kwh += outlook.base_load_shape_kwh * load_factor[:, None]
        if (load := inputs.measured.get("load")) is not None:
            load = load[: self._hours]
            self.base_load_shape_kwh[: len(load)] = load - load.mean(axis=1, keepdims=True)
        yields = np.array([self._yields(name) for name in self._case.equipment])
        self.yields = (yields + self._settings.yield_shift).clip(0, 1)
        """By equipment and hour, before combinations."""

    def realised(self, inputs: Inputs) -> Inputs:
        """With the true prices and orders, which a policy learns only in their time."""
        if not self._surprises:
            return inputs
        expected = inputs.sight.calendar
        sight = replace(inputs.sight, calendar=self._surprises.on(expected), expected=expected)
        return replace(inputs, outlook=self._surprises.on(inputs.outlook), sight=sight)

    def reveal(self, hour: int) -> Conditions:
        pv_kwh, base_load_kwh = self.pv_kwh.item(hour), self.base_load_kwh.item(hour)
        return Conditions(pv_kwh, base_load_kwh, self.expectation_kwh.item(hour))

    def with_base_load(self, hour: int, line_kwh: Sequence[float]) -> list[float]:
        """The site's load in each interval of an hour."""
        even_kwh = self.base_load_kwh.item(hour) / len(line_kwh)
        shape_kwh = self.base_load_shape_kwh[hour].tolist()
        return [line + even_kwh + more for line, more in zip(line_kwh, shape_kwh, strict=True)]

    def chances(self, source: str) -> Iterator[float]:
        """A uniform number for each part; with no randomness, evenly spread ones."""
        if not self._settings.random:
            return (part * _GOLDEN % 1 for part in count(1))
        return self._stream(source, lambda rng: rng.random(_BLOCK))

    def cycle_hours(self, name: str) -> Iterator[float]:
        unit = self._case.equipment[name]
        mean, cv = 1 / unit.parts_per_hour, unit.cycle_cv
        if unit.cycle == "fixed" or not self._settings.random:
            # A hair short, so that rounding never pushes an hour's last part into the next.
            return repeat(mean * (1 - 1e-8))
        sigma = math.sqrt(math.log1p(cv**2))
        draws: dict[str, Callable[[Generator], Floats]] = {
            "exponential": lambda rng: rng.exponential(mean, _BLOCK),
            "lognormal": lambda rng: mean * rng.lognormal(-(sigma**2) / 2, sigma, _BLOCK),
            "gamma": lambda rng: rng.gamma(cv**-2, mean * cv**2, _BLOCK),
        }
        return self._stream(f"cycle {name}", draws[unit.cycle])

    def failures(self, name: str) -> Iterator[float]:
        """Working hours until a failure, then the hours of its repair, and so on."""
        unit, factor = self._case.equipment[name], self._settings.breakdown_factor
        if unit.mtbf_hours is None or not factor or not self._settings.random:
            return repeat(math.inf)
        life = Duration(unit.failure, unit.mtbf_hours / factor, unit.failure_cv)
        return chain.from_iterable(self._failure_blocks(name, life, Duration.of_repair(unit)))

    def _failure_blocks(self, name: str, life: Duration, repair: Duration) -> Iterator[list[float]]:
        """A machine is not new when a run begins, so its first life is partly spent."""
        rng = self._rng(f"failure {name}")
        for block in count():
            lives, repairs = rng.standard_exponential((4, 2)).T
            hours = np.ravel([life.at(lives), repair.at(repairs)], "F").tolist()
            yield hours if block else [life.first_at(lives[0]), *hours[1:]]

    def _factors(self, source: str, sd: float, size: int) -> Floats:
        """Normal about 1, and never negative."""
        if not (sd and self._settings.random):
            return np.ones(size)
        return self._rng(source).normal(1, sd, size).clip(0)

    def _draw_surprises(self, inputs: Inputs) -> Surprises:
        settings, calendar = self._settings, inputs.sight.calendar
        prices, orders = None, dict[str, float]()
        if settings.random and settings.price_error_sd:
            prices = self._factors("price", settings.price_error_sd, len(calendar))
            prices[: inputs.sight.published_by(0)] = 1
        for product in self._case.products if settings.random and settings.demand_cv else ():
            names = [o.name for o in calendar.orders if o.product == product and o.is_daily]
            factors = self._factors(f"demand {product}", settings.demand_cv, len(names))
            orders |= dict(zip(names, factors.tolist(), strict=True))
        return Surprises(prices, orders)

    def _rng(self, source: str) -> Generator:
        seed, replication = self._key
        key = (replication, zlib.crc32(source.encode()))
        return Generator(PCG64(SeedSequence(seed, spawn_key=key)))

    def _stream(self, source: str, draw: Callable[[Generator], Floats]) -> Iterator[float]:
        return chain.from_iterable(self._blocks(source, draw))

    def _blocks(self, source: str, draw: Callable[[Generator], Floats]) -> Iterator[list[float]]:
        rng = self._rng(source)
        while True:
            yield draw(rng).tolist()

    def _yields(self, name: str) -> Floats:
        unit = self._case.equipment[name]
        if self._settings.random and unit.yield_top > unit.yield_floor:
            return self._rng(f"yield {name}").uniform(unit.yield_floor, unit.yield_top, self._hours)
        return np.full(self._hours, unit.yield_mean)

    def _pv_kwh(self, forecast_kwh: Floats) -> Floats:
        """The forecast times a stationary AR(1) error."""
        settings, error = self._settings, np.zeros(self._hours)
        if settings.random:
            rho = settings.pv_error_correlation
            shocks = self._rng("pv").standard_normal(self._hours).tolist()
            steps = accumulate(shocks, lambda e, shock: rho * e + math.sqrt(1 - rho**2) * shock)
            error = settings.pv_error_sd * np.array(list(steps))
        return (forecast_kwh * settings.pv_factor * (1 + error)).clip(0, self._case.pv.peak_kw)

    def _expectation_noise(self) -> Floats:
        """Mean 0 and variance 1: normal, Student's t(3), or a shifted exponential."""
        settings, rng, hours = self._settings, self._rng("expectation"), self._hours
        if not settings.random:
            return np.zeros(hours)
        if settings.expectation_noise == "heavy-tailed":
            noise = rng.standard_t(3, hours) / math.sqrt(3)
        elif settings.expectation_noise == "skewed":
            noise = rng.standard_exponential(hours) - 1
        else:
            noise = rng.standard_normal(hours)
        return settings.expectation_sd_factor * noise
