// Joins the page's parts.

import { showAlerts } from "./alerts.js";
import { showBanner } from "./banner.js";
import { Card } from "./card.js";
import { listenToControls, showControls } from "./controls.js";
import { Feed } from "./feed.js";
import { listenForGestures } from "./gestures.js";
import { drawLegend } from "./legend.js";
import { Lists } from "./lists.js";
import { showLoadsAndLimits } from "./loads.js";
import { MapView } from "./map.js";
import { Orders } from "./orders.js";
import { Profile } from "./profile.js";
import { Proposal } from "./proposal.js";
import { showReadouts } from "./readouts.js";
import { Tools } from "./tools.js";

const feed = new Feed();
const orders = new Orders(feed);
const map = new MapView(feed);
const card = new Card(feed, map, orders);
const lists = new Lists(feed, map, card);
const proposal = new Proposal(feed, orders);
const profile = new Profile(feed, map);

function showTrust() {
  showBanner(feed);
  showControls(feed);
  if (feed.status) proposal.refresh();
}

function showAll() {
  showTrust();
  if (!feed.status) return;
  map.refresh();
  card.refresh();
  lists.refresh();
  profile.refresh();
  showAlerts(feed);
  showReadouts(feed);
  showLoadsAndLimits(feed.status);
}

listenForGestures(map, new Tools(map, card, orders));
listenToControls(feed, map, orders);
drawLegend();
showTrust();
setInterval(showTrust, 500); // the picture goes stale on time even while a poll hangs
feed.follow(showAll);
