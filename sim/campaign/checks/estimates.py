"""The landing time and battery that `status` shows are those of the flight that the drone holds."""

from collections.abc import Iterator

from sim.campaign.record import DroneLog, Estimate, Finding, Record

_TIME_SHARE, _TIME_S = 0.1, 15.0
_BATTERY_POINTS = 5.0
_TO_MEASURE_S = 40.0  # of watching a sortie, to know that its battery is weaker than rated


def check_estimates(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        for estimate in log.estimates:
            if fault := _fault(record, log, estimate):
                text = f"in {estimate.mode.value} mode, drone {log.system_id} {fault}"
                yield Finding(estimate.time_s, "status", text)
                break


def _fault(record: Record, log: DroneLog, estimate: Estimate) -> str | None:
    now, _, shown_s, true_s, shown_percent, true_percent = estimate
    if shown_s is None or shown_percent is None:
        return f"shows no landing, which is {true_s:.0f} s away"
    if abs(shown_s - true_s) > max(_TIME_S, _TIME_SHARE * true_s):
        return f"shows a landing in {shown_s:.0f} s, which is {true_s:.0f} s away"
    if abs(shown_percent - true_percent) > _BATTERY_POINTS and _is_battery_known(record, log, now):
        return f"shows {shown_percent:.0f}% at the landing, which is {true_percent:.0f}%"
    return None


def _is_battery_known(record: Record, log: DroneLog, now: float) -> bool:
    if log.vehicle.setup.battery.health == 1:
        return True
    landings_s = (each.position.time_s for each in log.vehicle.truth.landings)
    fitted_s = max((time_s for time_s in landings_s if time_s < now), default=0.0)
    armed_s = min(s.time_s for s in log.vehicle.truth.states if s.armed and s.time_s > fitted_s)
    started_s = max(time_s for time_s in record.starts_s if time_s < now)
    return now > max(armed_s, started_s) + _TO_MEASURE_S
