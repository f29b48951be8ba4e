"""A Simulator's side of water quality. It remembers its plans, since the next run is often alike."""

from typing import Any

from nshyd.quality.analyses import Request, analyses_of
from nshyd.quality.tracker import Tracker, Tracking, plan_tracking
from nshyd.simulation.plan import Plan

_MOST_PLANS = 8


class Trackers:
    def __init__(self, plan: Plan, with_rates: bool = False) -> None:
        self._plan, self._with_rates, self._known = plan, with_rates, dict[Any, Tracking | None]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Trackers, (self._plan, self._with_rates)

    def new(self, request: Request, spare: Tracker | None = None) -> Tracker | None:
        """One at time zero, or None if no analysis is asked for. A spare one is used again if it fits."""
        tracking = self._tracking(request)
        if spare and spare.tracking is tracking:
            spare.restart()
            return spare
        return tracking and Tracker(tracking)

    def _tracking(self, request: Request) -> Tracking | None:
        plan = self._plan
        key = request if type(request) in (bool, str) else analyses_of(plan.network, request)
        if (tracking := self._known.get(key)) is None:
            analyses = key if isinstance(key, tuple) else analyses_of(plan.network, request)
            tracking = (
                plan_tracking(plan.network, analyses, plan.most_spans, self._with_rates) if analyses else None
            )
            if len(self._known) >= _MOST_PLANS:
                self._known.clear()
            self._known[key] = tracking
        return tracking
