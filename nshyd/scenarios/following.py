"""Set the scenario loop up to follow water quality."""

from nshyd.compiled.kernels import address_of_entry
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.rewinding import plan_rewind
from nshyd.linalg.vectors import zeros
from nshyd.quality.analyses import Analysis
from nshyd.quality.loop import begin, catch_up, take_stock
from nshyd.quality.tracker import Tracker, plan_tracking
from nshyd.quality.water import Rows
from nshyd.scenarios.loop import Follower
from nshyd.simulation.feeding import open_feed
from nshyd.simulation.plan import Plan


def new_follower(plan: Plan, analysis: Analysis) -> tuple[Follower, Tracker]:
    """The tracker holds the follower's memory."""
    tracker = Tracker(plan_tracking(plan.network, (analysis,), plan.most_spans))
    entries = {each.__name__: address_of_entry(each) for each in (open_feed, begin, catch_up, take_stock)}
    start = plan_rewind(tracker.workspace, tracker.tracking.start)
    rows = Rows(nodes=zeros(len(plan.network.node_ids) + WIDTH))
    return Follower(water=tracker.water, start=start, rows=rows, **entries), tracker
