"""The annealing threads, and the three things that they do together: build, anneal and breed."""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.pool import run_on_threads
from planner.search.rng import new_rng
from planner.search.tour.annealing import Cooling, anneal, new_chain
from planner.search.tour.crossover.population import (
    Breeder,
    Population,
    absorb,
    breed,
    index_population,
    new_breeder,
    new_population,
)
from planner.search.tour.fragments import fragment_tour, new_fragments
from planner.search.tour.ring import Graph
from planner.search.tour.work_left import WorkLeft

_BUILDING = Cooling(kicks=0, hot=1.0, cold=1.0, depth=2)
_ANNEALING_DEPTH = 5
_HOT, _COLD = 0.2, 0.03  # in typical legs
_NOISES = (0.1, 0.2, 0.15, 0.3, 0.05)
_NODES_BUILT_IN_AN_ITERATION = 16

_FEWEST_TOURS_TO_BREED = 4
_GENERATIONS_BETWEEN_MEETINGS = 3
_FEWEST_TOURS_FOR_A_THREAD = 4
_FEWEST_NODES_FOR_A_THREAD = 1500  # over all its tours
_MEETINGS_TO_FINISH = 4


class TourThreads:
    """Every result depends only on the seed, the number of threads and the work that is allowed."""

    def __init__(self, graph: Graph, work_left: WorkLeft, threads: int, seed: int) -> None:
        self.graph, self.work_left, self.threads = graph, work_left, threads
        self.size = len(graph.mate)
        self.moves = 0
        self._all_nodes = np.arange(self.size, dtype=np.uint16)
        self._chains = [new_chain(self.size, new_rng(seed, thread)) for thread in range(threads)]
        self._breeders: list[Breeder] = []
        self._built = 0

    def _first_breeders(self, count: int) -> list[Breeder]:
        """Each is made when it is first needed, which on a short budget may be never."""
        for chain in self._chains[len(self._breeders) : count]:
            self._breeders.append(new_breeder(self.size, chain.rng))
        return self._breeders[:count]

    def build(self, count: int, limit: Limit) -> list[np.ndarray]:
        """Up to `count` different local optima, and at least one."""

        def build_share(thread: int) -> list[np.ndarray]:
            chain, paths = self._chains[thread], new_fragments(self.size)
            tours: list[np.ndarray] = []
            for number in range(self._built + thread, self._built + count, self.threads):
                if tours and expired(limit):
                    break
                tour = np.empty(self.size, np.uint16)
                noise = _NOISES[number % len(_NOISES)] if number >= self.threads else number / 100
                fragment_tour(self.graph, paths, chain.rng, noise, tour)
                anneal(self.graph, chain, tour, tour, tour, _BUILDING, self.work_left.limit)
                tours.append(tour)
            return tours

        shares = run_on_threads(build_share, min(self.threads, count))
        self._built += count
        iterations_in_tour = self.size / _NODES_BUILT_IN_AN_ITERATION
        self.moves += round(sum(map(len, shares)) * iterations_in_tour)
        self.work_left.spend(len(shares[0]) * iterations_in_tour)
        return [tour for share in shares for tour in share]

    def anneal(
        self, tour: np.ndarray, amount: float, focus: np.ndarray | None = None
    ) -> np.ndarray:
        """Run a chain from `tour` on each thread, and combine what they find."""
        limit = self.work_left.limit_after(amount)
        schedule = Cooling(self.work_left.kicks_in(amount), _HOT, _COLD, _ANNEALING_DEPTH)
        unsettled, focus = (tour[:0], self._all_nodes) if focus is None else (focus, focus)
        tours = [tour.copy() for _ in self._chains]

        def run_chain(thread: int) -> int:
            chain = self._chains[thread]
            return anneal(self.graph, chain, tours[thread], unsettled, focus, schedule, limit)[1]

        self.moves += sum(run_on_threads(run_chain, self.threads))
        self.work_left.spend(schedule.kicks)
        return self.combine(tours)

    def combine(self, tours: list[np.ndarray]) -> np.ndarray:
        """Breed `tours` until they stop improving, and return the best."""
        if all(np.array_equal(tour, tours[0]) for tour in tours[1:]):
            return tours[0]
        population = new_population(np.array(tours))
        index_population(
            self.graph, population, self._first_breeders(1)[0].edge_counts, self.work_left.limit
        )
        alive = np.arange(len(tours))
        if len(tours) < _FEWEST_TOURS_TO_BREED:
            best, *others = population.weights.argsort(kind="stable").tolist()
            for other in others:
                absorb(self.graph, population, self._breeders[0], best, other, self.work_left.limit)
            return population.orders[best]
        while (before := self.work_left.left) and self._breed(population, alive):
            # Breed fewer and better tours as time runs out, so that they converge before it does.
            if self.work_left.left < _MEETINGS_TO_FINISH * (before - self.work_left.left):
                ranked = alive[population.weights[alive].argsort(kind="stable")]
                alive = ranked[: max(2, 2 * len(alive) // 3)]
        return population.orders[population.weights.argmin()].copy()

    def _breed(self, population: Population, alive: np.ndarray) -> bool:
        """Deal the tours out to the threads for a few generations. Return whether any improved."""
        fewest = max(_FEWEST_TOURS_FOR_A_THREAD, _FEWEST_NODES_FOR_A_THREAD // self.size)
        threads = max(1, min(self.threads, len(alive) // fewest))
        first, *others = breeders = self._first_breeders(threads)
        counts = first.edge_counts.copy()
        for breeder in others:
            breeder.edge_counts[:] = counts

        def breed_share(thread: int) -> tuple[int, int]:
            tours, generations = hands[thread], _GENERATIONS_BETWEEN_MEETINGS
            return breed(
                self.graph, population, breeders[thread], tours, generations, self.work_left.limit
            )

        hands = [alive[thread::threads].copy() for thread in range(threads)]
        crossings, improved = zip(*run_on_threads(breed_share, threads), strict=True)
        alive[:] = np.concatenate(hands)  # `breed` shuffled them, so the next deal is different.
        for breeder in others:
            first.edge_counts[:] += breeder.edge_counts - counts
        self.moves += sum(crossings)
        self.work_left.spend(crossings[0])
        return any(improved)
