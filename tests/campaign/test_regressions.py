"""Flights that once broke a safety rule. regressions.toml has each one's scenario."""

import tomllib

import msgspec
import pytest

from sim.campaign.draws.catalogue import DRAWS
from sim.campaign.trial import draw_scenario, try_scenario
from tests.campaign.kept import kept_flights, read_scenario, write_scenario

FLIGHTS = kept_flights()


@pytest.mark.parametrize("name", FLIGHTS)
def test_no_rule_is_broken_when(name):
    assert try_scenario(read_scenario(**FLIGHTS[name])).failures == []


@pytest.mark.parametrize("draw", DRAWS)
def test_a_scenario_that_is_kept_reads_back_the_same(draw):
    for seed in range(5):
        scenario = draw_scenario(seed, "mixed", [draw])
        kept = read_scenario(**tomllib.loads(write_scenario("it", scenario))["it"])
        same, read = (msgspec.json.decode(msgspec.json.encode(each)) for each in (scenario, kept))
        assert read == same | {"draws": []}
