"""Compares the flight models with recorded flights: `python -m benchmarks.models DATA`."""

import argparse
import csv
import statistics
import tomllib
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.geodesy import offset
from planner.mission.aircraft import Aircraft, Autopilot

MATRICE_PROFILE = Path(__file__).resolve().parent.parent / "configs" / "matrice-100.toml"
FITTED_RUNS = {"ardupilot": {0, 1}, "px4": {0, 2, 3, 4}}
# What each run changed from its autopilot's defaults, under which PX4 flies at 5 m/s.
SETTINGS: dict[tuple[str, str], Aircraft] = {
    ("ardupilot", "default"): Aircraft(),
    ("ardupilot", "speed5"): Aircraft(speed_m_s=5),
    ("ardupilot", "radius10"): Aircraft(acceptance_radius_m=10),
    ("px4", "default"): Aircraft(speed_m_s=5),
    ("px4", "radius2"): Aircraft(speed_m_s=5, acceptance_radius_m=2),
    ("px4", "speed10"): Aircraft(speed_m_s=10),
    ("px4", "speed10_radius2"): Aircraft(speed_m_s=10, acceptance_radius_m=2),
}


class Run(NamedTuple):
    """The time of each leg of one recorded flight."""

    name: str
    fitted: bool
    recorded_s: np.ndarray
    predicted_s: np.ndarray

    @property
    def error(self) -> float:
        return float(self.predicted_s.sum() / self.recorded_s.sum() - 1)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def path_of(legs: list[tuple[float, float]], alt_m: float) -> list[Waypoint]:
    """A level path from each leg's length and the turn after it."""
    path, course_deg = [Waypoint(0.0, 0.0, alt_m)], 0.0
    for length_m, turn_deg in legs:
        point = offset(path[-1], course_deg, length_m)
        path.append(Waypoint(point.lat, point.lon, alt_m))
        course_deg += turn_deg
    return path


def timed_runs(data: Path, autopilot: Autopilot) -> list[Run]:
    runs = []
    rows = read_rows(data / "flights" / f"{autopilot}_leg_timings.csv")
    for (number, setting), group in groupby(rows, lambda row: (int(row["run"]), row["params"])):
        legs = list(group)
        path = path_of([(float(leg["dist_m"]), float(leg["turn_out_deg"])) for leg in legs], 30)
        track = flight_model(SETTINGS[autopilot, setting], autopilot).fly(path)
        recorded_s = np.array([float(leg["time_s"]) for leg in legs])
        fitted = number in FITTED_RUNS[autopilot]
        runs.append(Run(f"{number} ({setting})", fitted, recorded_s, np.diff(track.arrival_s)))
    return runs


def energy_errors(data: Path, fitted: bool) -> list[float]:
    """Predicted over measured energy, less 1, for each Matrice 100 delivery at one altitude.

    A prediction knows the speed, payload, altitude and length. The route is taken for a triangle.
    """
    profile = tomllib.loads(MATRICE_PROFILE.read_text(encoding="utf-8"))["aircraft"]
    errors = []
    for row in read_rows(data / "flights" / "m100_energy.csv"):
        is_delivery = row["route"].startswith("R") and row["altitude_m"].isdigit()
        if is_delivery and int(row["flight"]) % 2 == fitted:
            load = {
                "speed_m_s": float(row["speed_mps"]),
                "payload_kg": float(row["payload_g"]) / 1000,
            }
            model = flight_model(msgspec.convert(profile | load, Aircraft))
            side_m = float(row["ground_distance_m"]) / 3
            path = path_of([(side_m, 120)] * 3, float(row["altitude_m"]))
            ground = Waypoint(0.0, 0.0, 0.0, ground=True)
            predicted_wh = model.fly([ground, *path, ground]).totals.energy_wh
            errors.append(predicted_wh / float(row["energy_wh"]) - 1)
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the recordings in flights/")
    data = parser.parse_args().data
    use = {True: "fitted", False: "held out"}
    print("| Autopilot | Run | Use | Legs | Error in total | RMS error of a leg |")
    print("|---|---|---|---:|---:|---:|")
    autopilots: tuple[Autopilot, ...] = ("ardupilot", "px4")
    for autopilot in autopilots:
        for run in timed_runs(data, autopilot):
            rms_s = np.sqrt(np.mean((run.predicted_s - run.recorded_s) ** 2))
            figures = f"{len(run.recorded_s)} | {run.error:+.1%} | {rms_s:.2f} s"
            print(f"| {autopilot} | {run.name} | {use[run.fitted]} | {figures} |")
    print("\n| Matrice 100 flights | Number | Median error in energy | Bias | Most too low |")
    print("|---|---:|---:|---:|---:|")
    for fitted in (True, False):
        errors = energy_errors(data, fitted)
        typical, bias = statistics.median(map(abs, errors)), statistics.median(errors)
        print(
            f"| {use[fitted]} | {len(errors)} | {typical:.1%} | {bias:+.1%} | {min(errors):+.1%} |"
        )


if __name__ == "__main__":
    main()
