// The daemon's status as the page uses it.

/**
 * Leaves out the ends of sweep lines, which belong to their areas, and adds `stopsById`. Each stop
 * gains `heldBy`, the drone whose mission has it, and its `place` on that route if it is there as
 * it stands. One that only a proposal has is `pending`, as no drone will fly it yet.
 */
export function indexed(status) {
  const lineEnds = new Set(status.stops.filter((stop) => stop.area !== null).map(({ id }) => id));
  const isStop = (id) => !lineEnds.has(id);
  for (const list of ["route", "pending", "visited"]) status[list] = status[list].filter(isStop);
  for (const list of ["stops", "skipped"]) status[list] = status[list].filter(({ id }) => isStop(id));
  status.isStop = isStop;
  status.stopsById = new Map(status.stops.map((stop) => [stop.id, stop]));
  status.nameOf = (id) => status.stopsById.get(id)?.name ?? id;
  for (const stop of status.stops) {
    stop.name ||= stop.id;
    if (isRouted(stop) && stop.reason) stop.state = "pending";
  }
  for (const vehicle of status.vehicles) {
    vehicle.held.route.filter(isStop).forEach((id, index) => {
      const stop = status.stopsById.get(id);
      if (!stop) return; // removed from the job, but not yet from the drone
      stop.heldBy = vehicle;
      if (isRouted(stop)) stop.place = index + 1;
      if (!vehicle.connected) stop.arrival_s = null;
    });
  }
  return status;
}

const isRouted = ({ state }) => state === "planned" || state === "frozen";

/** The id of the plan that the operator can approve, if there is one. */
export const planToApprove = ({ approve, vehicles }) =>
  (approve && vehicles.find(({ proposed }) => proposed?.plan_id)?.proposed.plan_id) || null;
