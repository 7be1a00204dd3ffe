"""The check of approve mode passes a true flight, and catches each planted fault."""

from dataclasses import replace

import pytest

from sim.campaign.checks.approvals import check_approvals
from sim.campaign.flight import Flight
from sim.campaign.scenario import Incident, Kind
from sim.campaign.trial import draw_scenario


@pytest.fixture(scope="module")
def record():
    scenario = draw_scenario(1, "mixed", ["approve"])
    flight = Flight(replace(scenario, incidents=(Incident(6.0, Kind.ADD),), drawn=False))
    flight.fly()
    return flight.record


def findings(record, approvals):
    return [finding.text for finding in check_approvals(replace(record, approvals=approvals))]


def test_a_true_flight_passes(record):
    assert len(record.approvals) >= 2 and findings(record, record.approvals) == []


def test_a_write_with_no_approval_is_caught(record):
    assert "before any approval" in findings(record, [])[0]
    assert "unapproved order" in findings(record, record.approvals[:1])[0]


def test_another_order_than_the_approved_one_is_caught(record):
    backwards = [each._replace(order=each.order[::-1]) for each in record.approvals]
    assert "unapproved order" in findings(record, backwards)[0]


def test_an_accepted_approval_of_an_older_job_is_caught(record):
    stale = [each._replace(seen_revision=0) for each in record.approvals]
    assert "older job" in findings(record, stale)[0]
