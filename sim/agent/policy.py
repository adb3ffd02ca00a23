"""A trained agent as a policy, so that a study can set it beside the others."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.plant.records import Commitment, Conditions, Outlook, State
from petri.case.case import Case
from sim.agent.actions import Actions
from sim.agent.observations import Observations
from sim.policies.base import Policy


class AgentPolicy(Policy):
    """It observes and acts exactly as in the Gymnasium environment. A subclass has `act`."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._observations, self._actions = Observations(case), Actions(case)
        self._battery_kw = 0.0

    @abstractmethod
    def act(self, observation: NDArray[np.float32]) -> ArrayLike:
        """The action for this observation."""

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        action = self.act(self._observations.of(state, outlook))
        commitment, self._battery_kw, _ = self._actions.decide(action, state, outlook)
        return commitment

    def dispatch(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> float:
        return self._battery_kw
