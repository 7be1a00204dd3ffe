"""The annealing threads, and the three things that they do together: build, anneal and breed."""

from functools import cached_property

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.pool import run_on_threads
from planner.search.rng import new_rng
from planner.search.tour.annealing import Schedule, anneal, new_chain
from planner.search.tour.crossover import Breeder, breed, enrol, new_breeder, new_population
from planner.search.tour.effort import Effort
from planner.search.tour.fragments import fragment_tour, new_fragments
from planner.search.tour.ring import Graph

P = dict(noise=0.1, hot=0.1, cold=0.02, walk=2, depth=6, breadth=5, gens=3, init=0.6, fewest=8, rounds=4, adepth=6, abreadth=5)
_NODES_SETTLED_IN_AN_ITERATION = 12
_FEWEST_TOURS_FOR_A_THREAD = 4


class Team:
    """Every result depends only on the seed, the number of threads and the work that is allowed."""

    def __init__(self, graph: Graph, effort: Effort, threads: int, seed: int) -> None:
        self.graph, self.effort, self.threads = graph, effort, threads
        self.moves = 0
        self._size = len(graph.mate)
        self._all_nodes = np.arange(self._size, dtype=np.uint16)
        self._no_nodes = self._all_nodes[:0]
        self._chains = [new_chain(self._size, new_rng(seed, thread), depth=P["depth"], breadth=P["breadth"]) for thread in range(threads)]
        self._shuffler = np.random.default_rng(seed % 2**64)

    @cached_property
    def _breeders(self) -> list[Breeder]:
        return [new_breeder(self._size, chain.rng) for chain in self._chains]

    def build(self, count: int, limit: Limit, given: np.ndarray | None = None) -> list[np.ndarray]:
        """Up to `count` different local optima, and at least one from each thread.

        If a tour is `given`, the first of them descends from it.
        """
        descent_only = Schedule(0, 1.0, 1.0, 0)

        def build_share(thread: int) -> list[np.ndarray]:
            chain, paths, tours = self._chains[thread], new_fragments(self._size), []
            for index in range(thread, count, self.threads):
                if tours and expired(limit):
                    break
                if index == 0 and given is not None:
                    tour = given.copy()
                else:
                    tour = np.empty(self._size, np.uint16)
                    fragment_tour(self.graph, paths, chain.rng, P["noise"], tour)
                anneal(self.graph, chain, tour, tour, tour, descent_only, self.effort.limit)
                tours.append(tour)
            return tours

        shares = run_on_threads(build_share, self.threads)
        self.effort.spend(len(shares[0]) * self._size / _NODES_SETTLED_IN_AN_ITERATION)
        return [tour for share in shares for tour in share]

    def anneal(self, tour: np.ndarray, amount: float, focus: np.ndarray | None = None) -> np.ndarray:
        """Run a chain from `tour` on each thread, and combine what they find."""
        limit = self.effort.limit_after(amount)
        schedule = Schedule(self.effort.kicks_in(amount), P["hot"], P["cold"], P["walk"])
        unsettled, focus = (self._no_nodes, self._all_nodes) if focus is None else (focus, focus)
        tours = np.tile(tour, (self.threads, 1))

        def run_chain(thread: int) -> int:
            chain = self._chains[thread]
            chain = chain._replace(descent=chain.descent._replace(depth=P["adepth"], breadth=P["abreadth"]))
            return anneal(self.graph, chain, tours[thread], unsettled, focus, schedule, limit)[1]

        self.moves += sum(run_on_threads(run_chain, self.threads))
        self.effort.spend(schedule.kicks)
        return self.combine(list(tours))

    def combine(self, tours: list[np.ndarray]) -> np.ndarray:
        """Breed `tours` until they stop improving. The result is as good as the best of them."""
        if len(tours) == 1:
            return tours[0]
        graph, breeders, limit = self.graph, self._breeders, self.effort.limit
        population = new_population(np.array(tours))
        enrol(graph, population, breeders[0].edge_counts)
        alive, improved = np.arange(len(tours)), 1
        while improved and self.effort.left:
            before = self.effort.left
            threads = max(1, min(self.threads, len(alive) // _FEWEST_TOURS_FOR_A_THREAD))
            counts = breeders[0].edge_counts.copy()
            for breeder in breeders[1:threads]:
                breeder.edge_counts[:] = counts
            groups = np.array_split(self._shuffler.permutation(alive), threads)
            results = run_on_threads(
                lambda t: breed(graph, population, breeders[t], groups[t], P["gens"], limit), threads
            )
            for breeder in breeders[1:threads]:
                breeders[0].edge_counts[:] += breeder.edge_counts - counts
            self.moves += sum(crossings for crossings, _ in results)
            self.effort.spend(results[0][0])
            improved = sum(better for _, better in results)
            if self.effort.left < 3 * (before - self.effort.left):
                alive = alive[population.weights[alive].argsort(kind="stable")][: max(2, len(alive) // 2)]
        return population.orders[population.weights.argmin()]
