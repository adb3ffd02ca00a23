"""The closed loop: observe, commit, reveal, dispatch, run and book, hour after hour."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Real

from optimizer.plant.records import Commitment, Conditions, Outlook, State
from petri.case.case import Case
from petri.errors import InputError, suggest
from sim.calendar.prepare import Inputs
from sim.floor.floor import Floor
from sim.ledger import Hour, Ledger, Planning
from sim.policies.base import Policy
from sim.site import Controller, Site
from sim.world import World, true_case


def closed_loop(
    inputs: Inputs, policy: Policy, world: World, *, compiled: bool = True, traced: bool = False
) -> Iterator[Hour]:
    """With `compiled`, an integer marking stands in for the SNAKES net. `traced` keeps firings."""
    loop = Loop(inputs, world, compiled=compiled, traced=traced)
    while not loop.done:
        state, outlook = loop.observe(far=policy.looks_far)
        commitment = policy.commit(state, outlook)
        check_commitment(f"{type(policy).__name__}.commit", inputs.case, outlook, commitment)
        conditions = loop.reveal()
        battery = policy.battery_controller(state, outlook, commitment, conditions)
        yield loop.advance(commitment, battery, policy.planning)


class Loop:
    """The plant in its world, for whoever steers it: a policy, a program or an agent."""

    def __init__(
        self,
        inputs: Inputs,
        world: World,
        *,
        compiled: bool = True,
        traced: bool = False,
        in_full: bool = True,
    ) -> None:
        """Unless it runs `in_full`, it records no broken rule, and values stock only at the end."""
        expected, inputs = inputs, world.realised(inputs)
        # A sheet's hours are all in sight at once, so they stay as expected.
        self._inputs, self._world = expected if expected.is_closed else inputs, world
        case = true_case(inputs.case)
        true = inputs if case is inputs.case else replace(inputs, case=case)
        self._floor = Floor(true, world, compiled=compiled, traced=traced, judged=in_full)
        self._site, self._ledger = Site(true, judged=in_full), Ledger(inputs, in_full)
        self.hour, self.state = 0, self._read_state()

    @property
    def done(self) -> bool:
        return self.hour >= self._inputs.hours

    def observe(self, *, far: bool = False) -> tuple[State, Outlook]:
        return self.state, self._inputs.known_at(self.hour, far=far)

    def reveal(self) -> Conditions:
        """Only for one who has settled on this hour's commitment."""
        return self._world.reveal(self.hour)

    def advance(
        self, commitment: Commitment, battery: Controller, planning: Planning | None = None
    ) -> Hour:
        """Run the floor, settle the site's energy, and book the hour."""
        hour, output = self.hour, self._floor.run_hour(commitment)
        load_kwh = self._world.with_base_load(hour, output.interval_load_kwh)
        energy = self._site.settle(hour, load_kwh, battery, self.reveal(), tuple(output.on))
        self.hour, self.state = hour + 1, self._read_state()
        return self._ledger.book(hour, commitment, planning, output, energy, self.state)

    def _read_state(self) -> State:
        return self._floor.observe(self._site.soc_kwh, self._site.peak_kw, self._site.peaks)


def check_commitment(where: str, case: Case, outlook: Outlook, commitment: Commitment) -> None:
    """A user's policy is input too."""
    if not isinstance(commitment, Commitment):
        raise InputError(f"{where} returned {commitment!r}, but must return a Commitment.")
    for name in commitment.warm:
        if name not in case.workshops:
            hint = suggest(str(name), case.workshops)
            raise InputError(f"{where} keeps {name!r} warm, which is no workshop. {hint}")
    sellable = [*case.products, *(order.name for order in outlook.orders)]
    for amounts, known in ((commitment.quotas, case.options), (commitment.sales, sellable)):
        for name, parts in amounts.items():
            if name not in known:
                raise InputError(
                    f"{where} names {name!r}, which is unknown. {suggest(str(name), known)}"
                )
            if not (isinstance(parts, float | int | Real) and parts >= 0):
                raise InputError(f"{where} gives {name} {parts!r} parts, but the least is 0.")
