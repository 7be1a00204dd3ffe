"""A quick sample of each suite, and proof that a campaign can fail."""

import json
import shlex
from dataclasses import replace

import pytest

from planner.cli import main
from sim.campaign.hindsight import _Model, flown_j
from sim.campaign.report import run_campaign
from sim.campaign.suites import battery, fleet
from sim.campaign.trial import try_scenario


def campaign(capsys, *arguments):
    status = main(["sim", "campaign", *arguments])
    return status, capsys.readouterr().out


def test_a_sample_of_the_mixed_suite_breaks_no_rule(capsys):
    status, out = campaign(capsys, "--flights", "20", "--processes", "1", "--json")
    summary = json.loads(out)
    assert (status, summary["failures"], summary["flights"]) == (0, [], 20)
    assert len(summary["drones"]) == 4
    assert summary["swaps_in_flight"] > 20 and summary["daemon_restarts"] > 0


def test_a_tight_battery_lands_with_its_reserve_and_most_of_the_value():
    summary = run_campaign("battery", range(2), processes=1)
    assert summary.passed and 20 <= summary.lowest_landing_percent < 35
    assert 0.8 < summary.share_of_hindsight <= 1


def test_a_fleet_that_loses_a_drone_visits_every_stop():
    scenario = fleet(0)
    trial = try_scenario(replace(scenario, stops=scenario.stops[:40]))
    assert not trial.failures and trial.visits == 40 and trial.swaps > 0


@pytest.mark.parametrize(
    ("sabotage", "rule"), [("plain-upload", "rule 4"), ("no-read-back", "rule 5")]
)
def test_an_unsafe_swap_is_caught_and_its_command_tells_the_story(capsys, sabotage, rule):
    status, out = campaign(capsys, "--flights", "4", "--processes", "1", "--sabotage", sabotage)
    lines = out.splitlines()
    failure = next(line for line in lines if line.startswith(f"FAILED {rule}"))
    command = shlex.split(lines[lines.index(failure) + 1])
    assert status == 1 and command[:3] == ["warmtour", "sim", "campaign"]
    status, timeline = campaign(capsys, *command[3:])
    assert status == 1 and failure in timeline and "is rerouted" in timeline


def test_a_cluster_gives_the_same_results(scheduler):
    here = run_campaign("mixed", range(2), processes=1)
    assert run_campaign("mixed", range(2), scheduler=scheduler) == here


def test_hindsights_first_guess_is_near_what_the_simulator_uses():
    scenario = battery(1)
    model = _Model(scenario)
    route = model.best_route()
    assert model.energy_j(route) == pytest.approx(flown_j(scenario, route), rel=0.15)
