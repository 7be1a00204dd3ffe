"""What no daemon can rule out over MAVLink. Such a case is counted, and does not fail a flight."""

from enum import StrEnum

from sim.campaign.record import Finding


class Allowance(StrEnum):
    """For each, a test plants the fault and sees it fail when the excuse for it is missing."""

    RACE_REPORTED = "races with a pilot, reported"
    RACE_UNSEEN = "races with a pilot, of which no sign arrived"
    PUT_BACK = "old lists put back on PX4 1.15"
    PRESUMED = "visits wrongly presumed: a pilot's jump during an outage"
    TWICE_BY_PILOT = "stops flown twice: the pilot went back"
    TWICE_UNWRITABLE = "stops flown twice: a drone could not be written to"
    TWICE_UNSEEN = "stops flown twice: no sign of the first visit"
    TWICE_RACED = "stops flown twice: a race, reported"
    WITHDRAWN_BY_PILOT = "withdrawn stops flown: the pilot's choice"
    WITHDRAWN_TOO_LATE = "withdrawn stops flown: too late, reported"
    WITHDRAWN_UNSEEN = "withdrawn stops flown: out of touch"
    SKIPPED_IN_ZONE = "stops skipped: in a zone"
    SKIPPED_OUT_OF_RANGE = "stops skipped: out of range"
    SKIPPED_BY_PILOT = "stops skipped: the pilot's choice"
    ZONE_ROUND_HOME = "zones entered: the return to a home inside"
    ZONE_TOO_LATE = "zones entered: no chance to write in time"
    RESERVE_HELD_UP = "landings below the reserve: a pilot or an outage"

    def at(self, time_s: float, text: str) -> Finding:
        return Finding(time_s, self.value, text, allowed=True)
