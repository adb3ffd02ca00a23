"""What a study's worker is sent. It imports no reader of sheets, and so no pandas."""

from collections.abc import Iterator
from dataclasses import dataclass

from experiments.study.settings import Setting, arm_name
from optimizer.plant.records import Schedule
from sim.calendar.prepare import Inputs
from sim.ledger import Hour
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import POLICIES, make_policy
from sim.world import World


@dataclass(frozen=True)
class Arm:
    """One policy in one setting. It holds the case and its series by value."""

    policy: str
    kind: type[Policy]
    setting: Setting
    inputs: Inputs
    warmup_hours: int = 0
    schedule: Schedule | None = None

    @property
    def name(self) -> str:
        return arm_name(self.policy, self.setting)

    @property
    def own_classes(self) -> list[type]:
        """The policy's class and its bases, as far as they are the user's."""
        built_in = {base for known in POLICIES.values() for base in known.__mro__}
        return [base for base in self.kind.__mro__ if base not in built_in]

    @property
    def own_modules(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kind.__module__ for kind in self.own_classes))

    def simulate(self, seed: int, replication: int) -> Iterator[Hour]:
        """The world depends on the seed and the replication alone, so every arm meets it."""
        world = World(self.inputs, seed, replication)
        policy = make_policy(self.kind, self.inputs.case, world, self.schedule)
        return closed_loop(self.inputs, policy, world)
