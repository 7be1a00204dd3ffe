"""Loads and launch times in `status`."""

from planner.api.replies import LaterSortie, ParcelStatus
from planner.daemon.fleet import cargo
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.held import HeldFlight
from planner.daemon.job.model import WINDOW_MARGIN_S
from planner.daemon.replan.forecast import Forecast
from planner.daemon.replan.snapshot import Snapshot


def parcels_of(drone: ManagedDrone, snapshot: Snapshot) -> tuple[ParcelStatus, ...]:
    own = [parcel for parcel in snapshot.job.cargo if parcel.system_id == drone.system_id]
    drops = cargo.drops_by_pick_up(snapshot.job) if own else {}
    return tuple(
        ParcelStatus(p.kg, drops.get(p.stop), p.stop) if p.collected else ParcelStatus(p.kg, p.stop)
        for p in own
    )


def launch_in_s(drone: ManagedDrone, held: HeldFlight, snapshot: Snapshot) -> float | None:
    """The soonest launch with which the mission that it holds is early for no window."""
    if drone.telemetry.in_air:
        return None
    entries, now, pace = snapshot.job.entries, snapshot.now, snapshot.fleet.pace
    early_s = [
        opens_s + WINDOW_MARGIN_S - arrival_s
        for stop_id, arrival_s in held.arrivals_s.items()
        if stop_id in entries and (opens_s := entries[stop_id].opens_in_s(now, pace)) is not None
    ]
    return max(*early_s, 0.0) if early_s else None


def later_sorties(
    drone: ManagedDrone, snapshot: Snapshot, forecast: Forecast
) -> tuple[LaterSortie, ...]:
    elapsed_s = (snapshot.now - forecast.planned_at) * snapshot.fleet.pace
    flights = () if drone.telemetry.in_air else forecast.later_sorties.get(drone.system_id, ())
    return tuple(
        LaterSortie(
            flight.stops,
            tuple(ParcelStatus(kg, stop_id) for stop_id, kg in flight.parcels_kg.items()),
            flight.load_kg,
            max(flight.launch_s - elapsed_s, 0.0),
        )
        for flight in flights
    )
