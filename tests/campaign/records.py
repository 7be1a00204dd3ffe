"""A good flight's record, and copies of it that a test may falsify."""

import copy
from dataclasses import fields, replace
from functools import cache

from sim import Setup
from sim.campaign.checks.catalogue import check_flight
from sim.campaign.flight import Flight
from sim.campaign.scenario import ALT_M, Incident, Kind, Scenario, Stop

SPOTS = [(200, 0), (200, 100), (100, 150)]
SETTINGS = {"job": {"default_alt_m": ALT_M, "min_leg_alt_m": ALT_M}}


def scenario(*autopilots, **more):
    drones = tuple(Setup(name, system_id=number) for number, name in enumerate(autopilots, 1))
    usual = {"stops": tuple(map(Stop, SPOTS)), "incidents": (Incident(15, Kind.ADD),)}
    return Scenario(0, drones, field_m=100, settings=SETTINGS, **usual | more)


def flown(scenario):
    flight = Flight(scenario)
    flight.fly()
    return flight.record


@cache
def _good(autopilot):
    return flown(scenario(autopilot))


def good_record(autopilot="ardupilot"):
    return copied(_good(autopilot))


def copied(record):
    logs = [copied_log(log) for log in record.logs]
    return replace(_with_new_lists(record), logs=logs, requests=copy.deepcopy(record.requests))


def copied_log(log):
    vehicle = copy.copy(log.vehicle)
    vehicle.truth = _with_new_lists(vehicle.truth)
    return replace(_with_new_lists(log), vehicle=vehicle)


def _with_new_lists(thing):
    values = {field.name: getattr(thing, field.name) for field in fields(thing)}
    return replace(thing, **{k: v.copy() for k, v in values.items() if isinstance(v, list | dict)})


def failed(record):
    return {finding.check for finding in check_flight(record) if not finding.allowed}


def allowed(record):
    return {finding.check for finding in check_flight(record) if finding.allowed}
