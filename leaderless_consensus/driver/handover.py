"""Take an arm from its controller, and give it back. The agent and its guard each have one."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from leaderless_consensus.driver.controllers import HandOverError, missing
from leaderless_consensus.driver.errands import Errand, Request, Runner, Services
from leaderless_consensus.driver.roster import Roster

#: Seconds from the first joint state in which the services of the same process are found.
_DISCOVERY = 0.5
#: Seconds for which the holding torque flows before a switch, and the most that may take.
_PRIMING, _READY = 0.25, 4.0
#: Seconds after which an arm that has not come to stand is given back all the same.
_SETTLING = 1.5
#: Seconds between two tries to give an arm back.
_RETRY = 1.0


class Situation(NamedTuple):
    """What the owner of a `HandOver` knows of the arm.

    Attributes:
        seen: Joint states arrive.
        commands: The owner is the one that may command the arm, and so switch controllers.
        primed: The holding torque flows, and the guard is ready.
        stands, losing: What `Settling` makes of the hold.
    """

    seen: bool = False
    commands: bool = False
    primed: bool = False
    stands: bool = False
    losing: bool = False


class HandOver:
    """Decides on each call to the controller manager. `period` is the seconds between looks.

    Attributes:
        surveyed: Whether it knows if there is a manager.
        taking: Whether a `take` is under way.
        refusal: Why the last one failed.
        news: What happened since the owner last emptied this, as a kind and a sentence.
    """

    def __init__(self, services: Services, driver: Mapping[str, Any], period: float) -> None:
        self.roster, self._services, self._period = Roster(services, driver), services, period
        self._required = driver.get("controller_manager")
        self._resumes = driver.get("resumes", False)
        self.surveyed = self.taking = self._stopgap = self._failed = False
        self.refusal = ""
        self.news: deque[tuple[str, str]] = deque(maxlen=100)
        self._now, self._arm, self._look_at, self._try_at = 0.0, Situation(), 0.0, 0.0
        #: Since when the arm is to be given back.
        self._leaving: float | None = None
        self._runner = Runner(services, self._run())

    @property
    def waiting(self) -> bool:
        """Whether an answer is awaited."""
        return self._runner.request is not None

    @property
    def switching(self) -> bool:
        """Whether that answer is to a switch."""
        return self._runner.request is not None and self._runner.request.kind == "switch"

    @property
    def leaving(self) -> bool:
        """Whether the arm is to be given back."""
        return self._leaving is not None

    @property
    def returning(self) -> bool:
        """Whether the arm is on its way back, as far as there is hope of that."""
        owed = self.leaving and self.roster.active and bool(self.roster.previous)
        return (self.switching or owed or self._abandoned) and not self._failed

    def poll(self, now: float, arm: Situation) -> None:
        """Do what is due at the steady time `now`. It never waits."""
        self._now, self._arm = now, arm
        self._runner.poll(now)

    def take(self) -> None:
        """Begin to swap the effort controller for whatever has the joints."""
        self.taking, self.refusal, self._leaving, self._failed = True, "", None, False

    def give_back(self) -> None:
        """Call off a `take`, and return the arm once it stands."""
        self.taking, self._failed = False, False
        self._leaving = self._now if self._leaving is None else self._leaving

    def keep(self) -> None:
        """Call off a `give_back`."""
        self._leaving = None

    def look(self) -> None:
        """Ask who has the joints, as soon as may be."""
        self._look_at = -math.inf

    @property
    def _abandoned(self) -> bool:
        return self.roster.orphaned and bool(self.roster.previous) and not self._resumes

    def _run(self) -> Errand:
        yield from self._until(lambda: self._arm.seen, math.inf)
        yield from self._until(lambda: self._services.offers("list"), _DISCOVERY)
        while True:
            try:
                yield from self._next()
                self.surveyed = True
            except HandOverError as error:
                if self.taking:
                    self.refusal = str(error)
                    self.give_back()
                else:
                    self._failed = True
            yield None

    def _next(self) -> Errand:
        roster, arm, now = self.roster, self._arm, self._now
        wanted = self._leaving is not None and (arm.stands or now > self._leaving + _SETTLING)
        due = roster.active and roster.previous and (wanted or arm.losing)
        if self.taking and arm.commands:
            yield from self._take()
        elif (due or self._abandoned) and arm.commands and now >= self._try_at:
            yield from self._give_back()
        elif now >= self._look_at:
            yield from self._watch()
        elif not roster.active:
            self._leaving = None

    def _take(self) -> Errand:
        roster = self.roster
        yield from roster.look(afresh=True)
        if self._required and not roster.managed:
            raise HandOverError(
                f"{self._required} does not answer, or controller_manager_msgs is not installed. "
                "Check driver.controller_manager, or set it to null and switch by hand."
            )
        if roster.managed:
            yield from self._configure()
        if roster.misfit:
            raise HandOverError(roster.misfit)
        if roster.managed and (roster.holders or not roster.active):
            yield from self._swap()
        self.taking = self._stopgap = False

    def _configure(self) -> Errand:
        roster = self.roster
        for kind, state in (("load", ""), ("configure", "unconfigured")):
            if roster.state == state:
                yield Request(kind, [roster.name])
                yield from roster.look()
        if not roster.state:
            raise missing(roster.name, roster.controllers)
        if not roster.configured:
            raise HandOverError(
                f"{roster.name} could not be configured. It needs the parameters `joints` and "
                "`interface_name`; see the controller manager's log."
            )
        yield from self._until(lambda: self._services.offers("joints"), _READY)
        yield from roster.look()
        if roster.order is None and not roster.misfit:
            raise HandOverError(f"{roster.name} does not tell its joints; see its log")

    def _swap(self) -> Errand:
        roster, deadline, since = self.roster, self._now + _READY, self._now
        while self.taking and self._now < since + _PRIMING:
            if self._now > deadline:
                raise HandOverError("the guard does not confirm the holding torque; see its log")
            since = since if self._arm.primed else self._now
            yield None
        yield from roster.look()
        if not (self.taking and self._arm.commands and self._arm.primed):
            raise HandOverError("the hand-over was interrupted")
        holders = roster.holders
        yield Request("switch", [] if roster.active else [roster.name], holders)
        yield from roster.look()
        if not roster.active or roster.holders:
            if holders and not roster.holders:  # it failed halfway
                yield Request("switch", holders)
                yield from roster.look()
            raise HandOverError(
                f"the controller manager refused to activate {roster.name}. Its log says why: "
                "the hardware may offer no effort interface, or not in its present state."
            )
        self.news.append(("taken", f"from {', '.join(holders) or 'no controller'}"))

    def _give_back(self) -> Errand:
        roster, self._try_at = self.roster, self._now + _RETRY
        previous, self._stopgap = roster.previous, not roster.active
        ours = [roster.name] if roster.active else []
        yield Request("switch", [name for name in previous if name not in roster.holders], ours)
        yield from roster.look()
        if roster.holders and not roster.active:
            self._leaving, self._try_at, self._failed = None, 0.0, False
            self.news.append(("returned", f"to {', '.join(roster.holders)}"))
            return
        if ours and roster.orphaned:
            yield Request("switch", ours)
            yield from roster.look()
        if not self._failed:
            detail = f"the controller manager refused to activate {', '.join(previous)}"
            self.news.append(("not_returned", detail))
        self._failed = True

    def _watch(self) -> Errand:
        """Look, and answer what someone else has switched."""
        roster, self._look_at = self.roster, self._now + self._period
        was_active, had = roster.active, roster.holders
        yield from roster.look()
        if not self._arm.commands:
            return
        if was_active and not roster.active:
            self._leaving = None
            self.news.append(("lost", f"someone deactivated {roster.name}"))
        elif was_active and roster.holders and not had:
            beside = f"someone activated {', '.join(roster.holders)} beside {roster.name}"
            self.news.append(("lost", beside))
            yield from self._give_back()
        elif roster.active and not was_active and self._stopgap and roster.holders:
            self._stopgap = False
            yield Request("switch", [], roster.holders)
            yield from roster.look()

    def _until(self, done: Callable[[], bool], seconds: float) -> Errand:
        deadline = self._now + seconds
        while not done() and self._now < deadline:
            yield None
