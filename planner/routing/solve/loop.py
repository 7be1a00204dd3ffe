"""One planning call: which searches to run, and which of their results to fly."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np

from planner.mission.plan import Passes
from planner.routing.constraints.deadlines import Deadlines
from planner.routing.constraints.fixed_start import choose_heads
from planner.routing.evaluate import Judge, Outcome
from planner.routing.instance.estimates import Network
from planner.routing.instance.present import Present
from planner.routing.instance.setup import Routes, Setup
from planner.routing.solve.budget import Allowance
from planner.routing.solve.first_routes import cut_in_order, deal_out
from planner.routing.solve.fleet_method import share_by_method
from planner.routing.solve.routes import Sharing
from planner.routing.solve.tour import improve_tour

# Stops change hands only if the fleet then finishes sooner by both of these.
HANDOVER_GAIN_S = 10.0
HANDOVER_GAIN_SHARE = 0.02
# A better order is unlikely to save more than this on a route that was already searched.
_WITHIN_HOPE = 1.3
_TRIAL_SHARE = 0.25
_KEEPING_SHARE = 0.35
_JUDGING_S_A_DRONE = 5e-4
_JUDGING_S_A_STOP = 6e-6
# Up to this many visits, deadlines that the matrices just miss get a second look.
_SMALL_JOB = 12
_BENEFIT_OF_DOUBT_S = 6.0
# From this many visits on, a fleet's search does better from a tour than from nothing.
_LARGE_JOB = 500
# Judging more than this would take the call past its budget.
_MOST_LEFTOVERS = 20


class Planning:
    """`held` is what the drones fly now, and `inserted` the same with every other stop put in."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.network = Network(setup)
        self.present = present = Present(setup)
        self.heads = choose_heads(self.network, present)
        self.deadlines = Deadlines(self.network, present.allowed)
        self.judge = Judge(self.network, self.deadlines, self.heads, present.routes)
        self.stalled = True
        self.has_shared = False
        self.protocol: Passes = ()

    @cached_property
    def held(self) -> Outcome:
        return self.judge([[route] for route in self.present.routes])

    def search(self, warm: Routes | None, allowance: Allowance) -> tuple[Outcome, Outcome]:
        """The best outcome, and the present routes with stops merely inserted.

        `warm` is an earlier result, to go on from in place of the present routes.
        """
        routes = self.present.completed(self.network, self.present.routes, self.heads)
        inserted = self.judge([[route] for route in routes])
        allowance.hold_back(self._judging_s)
        found = [inserted] if inserted.is_flawless else [self.held, inserted]
        if len(routes) > 1 and (shared := share_by_method(self.network, self.present, allowance)):
            found.append(self.judge(shared))
            self.stalled = False
        elif len(routes) > 1:
            found = self._share_among_fleet(found, warm, allowance)
        elif self.setup.visits:
            found += self._plan_alone(inserted, warm, allowance)
        best = _best(found)
        if best.score.breaks_a_limit:
            best = self._without_overruns(best)
        return self._with_leftovers(best), inserted

    def _plan_alone(
        self, inserted: Outcome, warm: Routes | None, allowance: Allowance
    ) -> list[Outcome]:
        found: list[Outcome] = []
        is_cold = self.present.is_cold and warm is None
        needed_wh, usable_wh = inserted.flown[0].needed_wh, inserted.flown[0].usable_wh
        if not self.setup.problem.keep_order and (is_cold or needed_wh <= _WITHIN_HOPE * usable_wh):
            route = self._seed_tour(inserted, warm)
            share = 1.0 if inserted.is_flawless and not self.deadlines.of_stop else _TRIAL_SHARE
            found.append(self._tour(route, allowance, share, is_warm=not is_cold))
            if found[0].is_flawless and not self.stalled and share < 1:
                found.append(self._tour(found[0].routes[0][0], allowance, 1.0, is_warm=True))
        whole = found[0] if found else inserted
        if whole.is_flawless and not (self.setup.problem.keep_order and self._has_choice()):
            return found
        sharing = self._sharing(whole)
        seed = warm or (cut_in_order(self.network, whole.routes[0][0], sharing.energy_scales[0]),)
        if not warm and not self.present.is_cold and not self.setup.flyers[0].flies_again:
            seed = _best([self.held, whole]).routes
        return found + self._share(sharing, seed, self.present.allowed, allowance)

    @property
    def _judging_s(self) -> float:
        return _JUDGING_S_A_DRONE * len(self.heads) + _JUDGING_S_A_STOP * len(self.setup.stops)

    def _has_choice(self) -> bool:
        """Whether new stops might do better in another sequence than that of their insertion."""
        return len(self.present.new) > 1

    def _seed_tour(self, inserted: Outcome, warm: Routes | None) -> Sequence[int]:
        route = inserted.routes[0][0]
        if warm is None or self.present.has_fixed_visits:
            return route
        (other,) = self.present.completed(self.network, warm[0][:1], self.heads)
        return min(route, other, key=lambda each: self.network.total("cost", 0, 0, each))

    def _tour(
        self, route: Sequence[int], allowance: Allowance, share: float, *, is_warm: bool
    ) -> Outcome:
        ranks, fixed = self.present.ranks, len(self.heads[0])
        tour = improve_tour(self.network, route, ranks, fixed, allowance, share, is_warm=is_warm)
        self.stalled, self.protocol = tour.stalled, self.protocol or tour.protocol
        return self.judge([[tour.route]])

    def _share_among_fleet(
        self, found: list[Outcome], warm: Routes | None, allowance: Allowance
    ) -> list[Outcome]:
        if allowance.is_spent and found[-1].is_flawless and not self.present.is_cold:
            self.stalled = False
            return found
        present, sharing = self.present, self._sharing(found[-1])
        if present.is_cold:
            seed = warm or self._dealt_tour(found[-1], sharing, allowance)
            return found + self._share(sharing, seed, present.allowed, allowance)
        holders = np.array(present.holder)
        keeps = present.allowed & ((holders < 0) | (holders == np.arange(len(self.heads))[:, None]))
        keeps |= present.allowed & ~keeps.any(axis=0)
        seed = warm or found[-1].routes
        found = found + self._share(sharing, seed, keeps, allowance.portion(_KEEPING_SHARE))
        kept, stalled = _best(found), self.stalled
        if allowance.is_spent and kept.is_flawless:
            return found
        moved = _best(self._share(sharing, kept.routes, present.allowed, allowance))
        if self._is_worth_it(moved, kept):
            return [*found, moved]
        self.stalled = stalled
        return found

    def _dealt_tour(
        self, inserted: Outcome, sharing: Sharing, allowance: Allowance
    ) -> Routes | None:
        """A start for a large job: one tour through it all, cut up among the drones."""
        route = inserted.routes[0][0]
        if len(route) < _LARGE_JOB:
            return None
        if not self.setup.problem.keep_order:
            ranks, fixed = self.present.ranks, len(self.heads[0])
            tour = improve_tour(self.network, route, ranks, fixed, allowance, 0.2, is_warm=False)
            route = tuple(tour.route)
        return deal_out(self.network, route, sharing.energy_scales[0])

    def _is_worth_it(self, moved: Outcome, kept: Outcome) -> bool:
        """Whether to let stops change hands, which takes two uploads and their confirmations."""
        holder = self.present.holder
        stay = all(holder[n] in (-1, f.drone) for f in moved.flown for n in f.route)
        if stay or moved.score.faults < kept.score.faults:
            return True
        least_gain_s = max(HANDOVER_GAIN_S, HANDOVER_GAIN_SHARE * kept.finish_s)
        return kept.finish_s - moved.finish_s > least_gain_s and not self.setup.problem.keep_order

    def _sharing(self, sample: Outcome) -> Sharing:
        self.has_shared = True
        sharing = Sharing(self.network, self.present, self.heads, self.judge)
        sharing.calibrate(sample)
        if not sample.is_flawless:
            sharing.calibrate(self.held)
        return sharing

    def _share(
        self, sharing: Sharing, seed: Routes | None, allowed: np.ndarray, allowance: Allowance
    ) -> list[Outcome]:
        """Serve hopeless stops soon, unless that costs any other stop its place or its deadline."""
        allowance.hold_back(self._judging_s)
        deadlines = self.deadlines
        found: list[Outcome] = []
        if deadlines.hopeless:
            found = sharing.search(seed, allowed, deadlines.or_soon_s, allowance.portion(0.6))
        if not found or _best(found).score.gives_something_up:
            found += sharing.search(seed, allowed, deadlines.due_s, allowance)
        if len(self.setup.visits) <= _SMALL_JOB and set(_best(found).late) - set(
            deadlines.hopeless
        ):
            hopeful_s = deadlines.due_s + _BENEFIT_OF_DOUBT_S
            found += sharing.search(_best(found).routes, allowed, hopeful_s, allowance)
        self.stalled = _best(found).routes == seed
        return found

    def _with_leftovers(self, outcome: Outcome) -> Outcome:
        """Give a sortie of its own to each visit that only the matrices' error kept out."""
        if self.present.has_fixed_visits or self.setup.problem.keep_order:
            return outcome
        drones = [drone for drone, flyer in enumerate(self.setup.flyers) if flyer.flies_again]
        for index, drone in product(outcome.unserved[:_MOST_LEFTOVERS], drones):
            if index in outcome.unserved and self.present.allowed[drone, index]:
                routes = [list(sorties) for sorties in outcome.routes]
                routes[drone].append((index,))
                outcome = _best([outcome, self.judge(routes)])
        return outcome

    def _without_overruns(self, outcome: Outcome) -> Outcome:
        """The last resort: shorten each flight that does not fit, until it does or is empty."""
        while outcome.score.breaks_a_limit:
            routes = [list(sorties) for sorties in outcome.routes]
            for flown in outcome.overruns:
                routes[flown.drone][flown.sortie] = tuple(flown.route[: len(flown.route) * 9 // 10])
            outcome = self.judge([[first, *filter(None, later)] for first, *later in routes])
        return outcome


def _best(outcomes: Sequence[Outcome]) -> Outcome:
    """The first of equals, so that a present route is kept unless it is beaten."""
    return min(outcomes, key=lambda outcome: outcome.score)
