"""One machine: it starts a part, works on it, may break down, and delivers it when there is room.

This is the simulator's hot path. It runs on SimPy callbacks rather than processes, and after a
firing it wakes only the machines that the firing can affect, in the order of the case.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Protocol

from simpy import Environment, Event
from simpy.events import NORMAL

from optimizer.rules.open_time import Spans
from petri.marking import Firer

Cause = Literal["starved", "blocked", "broken", "waiting", "changeover"]
"""`waiting` is for the workshop, which another option holds."""


class Sleeper(Protocol):
    def wake(self) -> None:
        """Try again whatever it is waiting to do."""


class Stoppage(NamedTuple):
    """Time in which a machine had work to do and could not do it. Hours from the run's start."""

    equipment: str
    cause: Cause
    start_h: float
    end_h: float


class Transitions(NamedTuple):
    """Pairs are for a defective part and a good one."""

    start: tuple[Firer, Firer]
    finish: tuple[Firer, Firer]


class Draws(NamedTuple):
    quality: Iterator[float]
    cycle_hours: Iterator[float]
    failures: Iterator[float]


class _Alarm(Event):
    """A timeout that can be scheduled again once it has rung, which is faster than a new one."""

    _ok, _value = True, None


class Machine:
    __slots__ = (
        *("_after_h", "_alarm_h", "_cycles", "_draw", "_ends_h", "_env", "_failures", "_finishers"),
        *("_good", "_life_h", "_qualities", "_since_h", "_starters", "_stoppages", "_timeout"),
        *("_work_h", "after_delivery", "closed", "continuous", "defective", "downstream", "fetch"),
        *("finished", "first_start_h", "holding", "make_room", "name", "quota", "started"),
        *("_paused", "_running", "halted", "started_h", "stopped", "takt_h", "upstream"),
        *("failed_h", "wake_list", "yield_rate"),
    )

    def __init__(
        self,
        name: str,
        env: Environment,
        transitions: Transitions,
        draws: Draws,
        stoppages: list[Stoppage],
        wake_list: list[Sleeper],
    ) -> None:
        self.name, self._env, self._timeout = name, env, env.timeout
        self._starters, self._finishers = transitions
        self._qualities, self._cycles, self._failures = draws
        self._stoppages, self.wake_list = stoppages, wake_list

        self.upstream: list[Machine] = []
        """Those that may be blocked until this one takes its inputs."""
        self.downstream: list[Machine] = []
        """Those that may be starved until this one delivers."""
        self.fetch: Callable[[], bool] | None = None
        """Brings missing inputs by moves and supplies; says whether it brought any."""
        self.make_room: Callable[[bool], bool] | None = None
        """Clears full outputs by moves and shipments; says whether it cleared any."""
        self.after_delivery: tuple[Callable[[], None] | None, ...] = (None, None)
        """Inspection of a defective part and of a good one."""

        self.quota = self.yield_rate = 0.0
        self.started = self.finished = self.defective = 0
        self.holding = self._good = False
        self.closed = self.halted = self._paused = False
        self._running = _Alarm(env)
        self.started_h = 0.0
        """When it began its last part, if it is in a `Shop`."""
        self.first_start_h = self.takt_h = self._alarm_h = 0.0
        """If it is paced, its starts are due this far apart. It catches up if it falls behind."""
        self.continuous = False
        """It delivers a part as it starts on it, and then stays busy for the cycle."""
        self.stopped: Cause | None = None
        self._since_h = self._work_h = self._ends_h = self._after_h = 0.0
        self._draw = -1.0
        self._life_h = self.failed_h = 0.0

    def switch_on(self) -> None:
        """Draw its first numbers. Most options of a line are never used in a given day."""
        if self._draw < 0:
            self._draw, self._life_h = next(self._qualities), next(self._failures)

    def take_over(self, work_h: float, left_h: float) -> None:
        """Open the run with a good part in process."""
        self.switch_on()
        self.holding, self._good, self._work_h = True, True, max(work_h, left_h)
        self._work(left_h)

    def pace(self, hour: int, spans: Spans) -> None:
        """Spread its starts evenly, from its first open moment in the hour to its last."""
        first_h, end_h = (spans[0][0], spans[-1][1]) if spans else (0.0, 0.0)
        self.first_start_h = hour + first_h
        self.takt_h = (end_h - first_h) / self.quota if self.quota else 0.0

    def close(self, closed: bool) -> None:
        """While its shift is closed it starts nothing, and so waits for nothing."""
        self.closed = closed
        if closed and self.stopped in ("starved", "waiting"):
            self.resume()

    def halt(self, halted: bool) -> None:
        """The part in process waits, and does not wear the machine. A repair goes on."""
        self.halted = halted
        if halted and self.holding and not (self.stopped or self._paused):
            left_h = max(self._ends_h - self._env.now, 0.0)
            self._running.callbacks.clear()
            self._running = _Alarm(self._env)
            self._life_h = left_h + (0.0 if self._after_h else self._life_h)
            self._after_h, self._paused = self._after_h + left_h, True
        elif self._paused and not halted:
            self._go_on()

    def start(self) -> None:
        if self.started >= self.quota or self.closed or (self.takt_h and self._is_early()):
            return
        good = self._draw < self.yield_rate
        fire = self._starters[good]
        if not (fire() or (self.fetch and self.fetch() and fire())):
            if not self.stopped:
                self._stop("starved")
            return
        if self.stopped:
            self.resume()
        self.started += 1
        self.holding, self._good, self._draw = True, good, next(self._qualities)
        self._work_h = work_h = next(self._cycles)
        if self.continuous:
            self._deliver()
        else:
            self._work(work_h)
        for machine in self.upstream:
            if machine.stopped == "blocked":
                self.wake_list.append(machine)

    def wake(self) -> None:
        """Try again whatever it is waiting to do."""
        if self.stopped == "blocked":
            self._deliver()
        elif not self.holding:
            self.start()

    def share_left(self) -> float:
        """The share of its part's work that is still to do."""
        if not self.holding or self.stopped == "blocked" or not self._work_h:
            return float(self.holding and self.continuous)
        running_h = 0.0 if self.stopped or self._paused else self._ends_h - self._env.now
        return (running_h + self._after_h) / self._work_h

    def broken_hours(self, start_h: float) -> float:
        """From that time of this hour until now."""
        logged = (s for s in self._stoppages if (s.equipment, s.cause) == (self.name, "broken"))
        spans = [(stoppage.start_h, stoppage.end_h) for stoppage in logged]
        now_h = self._env.now
        spans += [(self._since_h, now_h)] * (self.stopped == "broken")
        hours = sum(max(min(end, now_h) - max(start, start_h), 0.0) for start, end in spans)
        return min(hours, now_h - start_h)

    def resume(self) -> None:
        self.log_stoppage()
        self.stopped = None

    def log_stoppage(self) -> None:
        """Record the stoppage up to now; it may go on."""
        now_h = self._env.now
        if self.stopped and now_h - self._since_h > 1e-6:
            self._stoppages.append(Stoppage(self.name, self.stopped, self._since_h, now_h))
        self._since_h = now_h

    def _is_early(self) -> bool:
        due_h = self.first_start_h + self.started * self.takt_h
        if (wait_h := due_h - self._env.now) < 1e-7:
            return False
        if self.stopped:
            self.resume()
        if self._alarm_h != due_h:
            self._alarm_h = due_h
            self._timeout(wait_h).callbacks.append(self._ring)
        return True

    def _ring(self, _: Event) -> None:
        self.wake_list.append(self)
        wake_all(self.wake_list)

    def _stop(self, cause: Cause) -> None:
        self.stopped, self._since_h = cause, self._env.now

    def _work(self, work_h: float) -> None:
        if work_h <= self._life_h:
            self._life_h -= work_h
            then = self._finish
        else:
            work_h, self._after_h, then = self._life_h, work_h - self._life_h, self._fail
        env, running = self._env, self._running
        running.callbacks = [then]
        env.schedule(running, NORMAL, work_h)
        self._ends_h = env.now + work_h

    def _go_on(self) -> None:
        work_h, self._after_h, self._paused = self._after_h, 0.0, False
        self._work(work_h)

    def _fail(self, _: Event) -> None:
        self._stop("broken")
        self.failed_h = self._env.now
        self._timeout(next(self._failures)).callbacks.append(self._repaired)

    def _repaired(self, _: Event) -> None:
        self.resume()
        self._life_h, self._paused = next(self._failures), True
        if not self.halted:
            self._go_on()

    def _finish(self, _: Event) -> None:
        if self.continuous:
            self.holding = False
            self.start()
        else:
            self._deliver()
        if self.wake_list:
            wake_all(self.wake_list)

    def _deliver(self) -> None:
        good = self._good
        fire = self._finishers[good]
        if not (fire() or (self.make_room and self.make_room(good) and fire())):
            if not self.stopped:
                self._stop("blocked")
            return
        if self.stopped:
            self.resume()
        self.finished += 1
        if not good:
            self.defective += 1
        if inspect := self.after_delivery[good]:
            inspect()
        for machine in self.downstream:
            if machine.stopped == "starved":
                self.wake_list.append(machine)
        if self.continuous:
            self._work(self._work_h)
            self.halt(self.halted)
        else:
            self.holding = False
            self.start()


def wake_all(wake_list: list[Sleeper]) -> None:
    """Waking one may add others. A list, since recursion would limit the length of a line."""
    for sleeper in wake_list:
        sleeper.wake()
    wake_list.clear()
