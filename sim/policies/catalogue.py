"""Finding a policy by its name."""

import importlib
import inspect
import os
import sys

from optimizer.records import Schedule
from petri.errors import InputError, suggest
from sim.case.schema import Case
from sim.policies.base import Policy
from sim.policies.fixed import Fixed
from sim.policies.optimising import Ddccg, Foresight, NoDdu, Nominal
from sim.policies.rule import Rule
from sim.world import World

POLICIES: dict[str, type[Policy]] = {
    "ddccg": Ddccg,
    "no-ddu": NoDdu,
    "nominal": Nominal,
    "rule": Rule,
    "fixed": Fixed,
    "foresight": Foresight,
}


def policy_class(policy: str | type[Policy]) -> type[Policy]:
    """A built-in name, `module:Class`, or the class itself."""
    if isinstance(policy, str) and ":" not in policy:
        if policy not in POLICIES:
            raise InputError(f"There is no policy {policy!r}. {suggest(policy, POLICIES)}")
        return POLICIES[policy]
    found = _import_class(policy) if isinstance(policy, str) else policy
    if not (inspect.isclass(found) and issubclass(found, Policy)):
        raise InputError(f"The policy {policy} is not a subclass of petriwatt.Policy.")
    if inspect.isabstract(found):
        raise InputError(f"The policy {policy} has no method commit(state, outlook).")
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


def _import_class(name: str) -> object:
    module_name, _, class_name = name.rpartition(":")
    # Last on the path, so that a user's sim.py or random.py hides nothing.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except Exception as error:
        raise InputError(f"The policy {name} cannot be imported: {error}") from error
    if not hasattr(module, class_name):
        classes = [key for key, value in vars(module).items() if inspect.isclass(value)]
        raise InputError(
            f"{module_name} has no class {class_name!r}. {suggest(class_name, classes)}"
        )
    return getattr(module, class_name)
