"""Finding a policy by its name."""

import inspect

from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.errors import InputError, suggest
from sim.policies.base import Policy
from sim.policies.fixed import Fixed
from sim.policies.optimising import Ddccg, Foresight, NoDdu, Nominal
from sim.policies.own import import_class
from sim.policies.price_rule import PriceRule
from sim.policies.rule import Rule
from sim.world import World

POLICIES: dict[str, type[Policy]] = {
    "ddccg": Ddccg,
    "no-ddu": NoDdu,
    "nominal": Nominal,
    "rule": Rule,
    "price-rule": PriceRule,
    "fixed": Fixed,
    "foresight": Foresight,
}


def policy_class(policy: str | type[Policy]) -> type[Policy]:
    """A built-in name, `module:Class`, `path/to/file.py:Class`, or the class itself."""
    if isinstance(policy, str) and ":" not in policy:
        if policy not in POLICIES:
            raise InputError(f"There is no policy {policy!r}. {suggest(policy, POLICIES)}")
        return POLICIES[policy]
    found = import_class(policy) if isinstance(policy, str) else policy
    if not (inspect.isclass(found) and issubclass(found, Policy)):
        raise InputError(f"The policy {policy} is not a subclass of petriwatt.Policy.")
    if inspect.isabstract(found):
        missing = "act(observation)" if hasattr(found, "act") else "commit(state, outlook)"
        raise InputError(f"The policy {policy} has no method {missing}.")
    return found


def policy_name(policy: str | type[Policy]) -> str:
    return policy if isinstance(policy, str) else f"{policy.__module__}:{policy.__qualname__}"


def make_policy(
    policy: str | type[Policy], case: Case, world: World, schedule: Schedule | None = None
) -> Policy:
    """Only `foresight` is handed the world."""
    kind = policy_class(policy)
    if kind is Foresight:
        return Foresight(case, world)
    if kind is not Fixed:
        return kind(case)
    if schedule is None:
        raise InputError("The policy fixed replays a schedule. Name one with --schedule.")
    return Fixed(case, schedule)
