"""The areas in `status`."""

from collections.abc import Iterator

from planner.api.replies import AreaStatus
from planner.daemon.areas.lines import lines_by_area
from planner.daemon.areas.searched import SearchedGround
from planner.daemon.job.model import FlightJob
from planner.mission.model import FRAME_ABOVE


def area_statuses(job: FlightJob, searched: SearchedGround) -> Iterator[AreaStatus]:
    for area_id, lines in lines_by_area(job).items() if job.areas else ():
        search = job.areas[area_id]
        area = search.area
        yield AreaStatus(
            id=area_id,
            covered_percent=round(searched.percent(search), 2),
            lines_left=sum(bool(line.unvisited) for line in lines),
            polygon=area.polygon,
            holes=area.holes,
            swath_m=area.swath_m,
            alt=area.alt,
            above=next(name for name, frame in FRAME_ABOVE.items() if frame == area.frame),
            priority=area.priority,
            last_seen=area.last_seen,
            searched=search.tracks,
        )
