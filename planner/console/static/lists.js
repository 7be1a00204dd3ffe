// The lists of stops, areas and zones. Only their heads are in the page, however long they are.

import { find, fromTemplate, setText, showList } from "./dom.js";
import { searched, zoneTag } from "./facts.js";
import { droneColour, lookOf } from "./looks.js";
import { countdown, kilograms } from "./words.js";

const FIRST_ROWS = 8;
const MORE_ROWS = 50;
const TAGS = { frozen: "locked in", urgent: "URGENT", late: "LATE", pending: "waiting", visited: "visited", skipped: "skipped" };
const SIGNS = { visited: "✓", skipped: "✕", pending: "·" };

export class Lists {
  #rows = FIRST_ROWS;
  #feed;
  #map;
  #card;

  constructor(feed, map, card) {
    [this.#feed, this.#map, this.#card] = [feed, map, card];
    const showRows = (rows) => {
      this.#rows = rows;
      if (feed.status) this.refresh();
    };
    find("#find").oninput = () => showRows(FIRST_ROWS);
    find("#more").onclick = () => showRows(this.#rows + MORE_ROWS);
  }

  refresh() {
    const { status } = this.#feed;
    const sought = find("#find").value.trim().toLowerCase();
    const matches = ({ id, name = id }) => [id, name].some((text) => text.toLowerCase().includes(sought));
    const [stops, zones, areas] = [inOrder(status), status.zones, status.areas].map((all) => all.filter(matches));
    find("#no-match").hidden = !sought || stops.length + zones.length + areas.length > 0;
    find("#area-section").hidden = !areas.length;
    showList(find("#areas"), areas, ({ id }) => id, fromTemplate("#row"), (row, area) =>
      this.#showRow(row, area.id, searched(area), { areaId: area.id }),
    );
    const skipped = status.skipped.length ? ` · ${status.skipped.length} skipped` : "";
    setText(find("#counts"), `${status.route.length} to fly · ${status.visited.length} visited${skipped}`);
    const isFleet = status.vehicles.length > 1;
    showList(find("#stops"), stops.slice(0, this.#rows), ({ id }) => id, fromTemplate("#row"), (row, stop) =>
      this.#showStop(row, stop, isFleet),
    );
    find("#more").hidden = stops.length <= this.#rows;
    setText(find("#more"), `Show more (${stops.length - this.#rows} left)`);
    find("#zone-section").hidden = !zones.length;
    const ownFirst = zones.sort((a, b) => (b.source === "operator") - (a.source === "operator"));
    const keyOf = ({ source, id }) => `${source} ${id}`;
    showList(find("#zones"), ownFirst.slice(0, MORE_ROWS), keyOf, fromTemplate("#row"), (row, zone) =>
      this.#showRow(row, zone.id, zoneTag(zone), { zoneId: zone.id, source: zone.source }),
    );
  }

  #showStop(row, stop, isFleet) {
    const look = lookOf(stop);
    const load = stop.state === "visited" ? 0 : stop.deliver_kg || stop.collect_kg;
    const tags = [TAGS[look], load && kilograms(load), isFleet && stop.place && `drone ${stop.system_id}`].filter(Boolean);
    this.#showRow(row, stop.name, tags.join(" · "), { stopId: stop.id });
    row.dataset.look = look;
    row.style.setProperty("--drone", droneColour(stop.system_id));
    setText(find("i", row), SIGNS[stop.state] ?? String(stop.place ?? "·"));
    setText(find(".when", row), stop.arrival_s === null ? "" : countdown(stop.arrival_s));
  }

  #showRow(row, name, tag, selection) {
    const [button, chosen] = [find("button", row), this.#map.selection];
    setText(find(".name", row), name);
    setText(find("em", row), tag);
    button.setAttribute("aria-current", Object.entries(selection).every(([key, value]) => chosen?.[key] === value));
    button.onclick = () => this.#card.open(selection);
  }
}

/** Soonest first, then those that wait, those skipped, and the visited from the latest back. */
function inOrder({ route, skipped, visited, stopsById }) {
  const stops = (ids) => ids.map((id) => stopsById.get(id));
  const arrival = (stop) => stop.arrival_s ?? Number.MAX_VALUE;
  const ahead = stops(route).sort((a, b) => arrival(a) - arrival(b));
  return [...new Set([...ahead, ...stops(skipped.map(({ id }) => id)), ...stops(visited).reverse()])];
}
