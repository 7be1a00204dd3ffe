"""Each move of the fast search, checked against a cost that is worked out afresh."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from planner.search.deadline import Deadline
from planner.search.rng import new_rng
from planner.search.tour.annealing import Cooling, anneal, new_chain
from planner.search.tour.crossover.population import (
    breed,
    index_population,
    new_breeder,
    new_population,
)
from planner.search.tour.graph.assignment import assignment_prices
from planner.search.tour.graph.asymmetry import measure_asymmetry
from planner.search.tour.graph.building import directed_model, symmetric_model
from planner.search.tour.work_left import WorkLeft
from tests.search.matrices import random_costs, route_cost

NO_LIMIT = Deadline(None).limit
kinds = st.sampled_from(["plane", "wind", "blocks", "duplicates", "negative", "asymmetric"])
sizes, seeds = st.integers(25, 90), st.integers(0, 10**6)


class Case:
    """Costs and their graph, whose weights are in the costs' own unit."""

    def __init__(self, kind, size, seed):
        self.costs, self.random = random_costs(kind, size, seed), np.random.default_rng(seed)
        work_left = WorkLeft(Deadline(None), 1000)
        if kind == "asymmetric":
            self.model = directed_model(self.costs, 1.0, 1, work_left)
        else:
            asymmetry = measure_asymmetry(self.costs, np.arange(size), 1.0)
            self.model = symmetric_model(self.costs, asymmetry, 1.0, 1, work_left)
        self.graph = self.model.graph

    def random_tour(self):
        return self.model.ring_order(self.random.permutation(len(self.costs)))

    def cost(self, tour):
        assert sorted(tour) == list(range(len(self.graph.mate)))
        return min(route_cost(self.costs, order) for order in self.model.directions(tour))

    def anneal(self, tour, kicks, depth, unsettled):
        chain, schedule = new_chain(len(tour), new_rng(1)), Cooling(kicks, 0.1, 0.01, depth)
        return anneal(self.graph, chain, tour, unsettled, tour.copy(), schedule, NO_LIMIT)[0]


@given(kinds, sizes, seeds, st.integers(1, 30), st.integers(1, 8))
def test_kicks_and_chains_gain_what_they_claim(kind, size, seed, kicks, depth):
    case = Case(kind, size, seed)
    tour = case.random_tour()
    cost, weight = case.cost(tour), case.anneal(tour, 0, depth, tour[:0])
    claimed = weight - case.anneal(tour, kicks, depth, tour[:0])
    assert claimed >= 0 and claimed == pytest.approx(cost - case.cost(tour), abs=5e-3)


@given(kinds, sizes, seeds)
def test_children_gain_what_they_claim(kind, size, seed):
    case = Case(kind, size, seed)
    population = new_population(np.array([case.random_tour() for _ in range(6)]))
    breeder = new_breeder(len(case.graph.mate), new_rng(seed))
    index_population(case.graph, population, breeder.edge_counts, NO_LIMIT)
    costs, weights = [case.cost(tour) for tour in population.orders], population.weights.copy()
    breed(case.graph, population, breeder, np.arange(6), 5, NO_LIMIT)
    gains = np.subtract(costs, [case.cost(tour) for tour in population.orders])
    assert gains.sum() > 0 and weights - population.weights == pytest.approx(gains, abs=5e-3)
    assert breeder.edge_counts.sum() == population.orders.size


def test_blocks_in_a_wind_are_told_from_ordinary_stops():
    asymmetry = measure_asymmetry(random_costs("blocks", 100, 0), np.arange(100), 0.1)
    assert asymmetry.one_way.tolist() == list(range(3, 100, 7)) and asymmetry.residue < 1e-9


@given(sizes, seeds)
def test_assignment_prices_add_up_to_the_cheapest_assignment(size, seed):
    costs = random_costs("asymmetric", size, seed)
    leaving, arriving, _ = assignment_prices(costs, NO_LIMIT)
    np.fill_diagonal(costs, np.inf)
    assert leaving.sum() + arriving.sum() == pytest.approx(
        costs[linear_sum_assignment(costs)].sum()
    )
    assert (costs - leaving[:, None] - arriving).min() > -1e-9
