// Wires the console together: events and the view go in, and each part is brought up to date.

import { getIfAny, getJson, Refusal } from "./api.js";
import { showFeeds } from "./cards/feeds.js";
import { renderOfficial } from "./cards/official.js";
import { renderPlan } from "./cards/plan.js";
import { renderSkill } from "./cards/skill.js";
import { loadStorms, showNoStorm, showStorm, showStorms, spanAround } from "./cards/storms.js";
import { loadAlerts, showLatest, showTimeline } from "./cards/timeline.js";
import { Chart } from "./chart/chart.js";
import { bindControls, showControls } from "./controls.js";
import { askForToken } from "./dialogs.js";
import { attempt, byId, show } from "./dom.js";
import { seconds } from "./format.js";
import { current, showHeadline, showLost } from "./headline.js";
import { follow } from "./live.js";
import { linkTo, readView, spanOf } from "./view.js";

const MINUTE_MS = 60_000;
/** The track record scores a year of forecasts, so it is asked for less often. */
const SKILL_EVERY_MS = 5 * MINUTE_MS;

/** @type {Status | null} */
let status = null;
/** @type {Forecast | null} */
let forecast = null;
let isConnected = false;
let view = readView();
/** The view, with the span of its storm where it gives none of its own. */
let shownView = view;
/** @type {Storm[]} */
let storms = [];
/** @type {Alert[]} */
let alerts = [];

const chart = new Chart(byId("chart"), byId("readout"), go);

/**
 * Runs one `job` at a time, and once more if it was asked for meanwhile.
 * @param {() => Promise<unknown>} job
 */
function coalesced(job) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await job().catch(reportError);
    }
    isRunning = false;
  };
}

const refreshView = coalesced(async () => {
  if (!status) return;
  const [present, asked, now] = [status, view, seconds(status.now)];
  const coming = current(present, forecast);
  let shown = asked;
  /** @type {Storm | null} */
  let storm = null;
  byId("storm").hidden = !asked.storm;
  if (asked.storm) {
    await attempt(byId("storm"), async () => {
      storm = await getIfAny(`/v1/storms/${encodeURIComponent(asked.storm ?? "")}`);
      if (storm) {
        shown = { ...asked, fixed: asked.fixed ?? spanAround(storm, now) };
        showStorm(byId("storm"), storm, asked);
      } else {
        shown = { ...asked, storm: null };
        showNoStorm(byId("storm"), asked);
      }
    });
  }
  if (asked === view) shownView = shown;
  const lists = attempt(byId("storms"), async () => {
    storms = await loadStorms(present.thresholds);
    showStorms(byId("storms"), storms, asked);
  }).then(() =>
    attempt(byId("timeline"), async () => {
      alerts = await loadAlerts(shown, present.thresholds);
      showTimeline(byId("timeline"), alerts, storms, shown);
      if (!shown.fixed) showLatest(byId("latest"), alerts, storms, shown);
    }),
  );
  await attempt(byId("chart"), async () => {
    const span = spanOf(shown, now, Boolean(coming?.course));
    const [plot] = await Promise.all([chart.load(span), lists]);
    chart.draw({ view: shown, span, now, plot, forecast: coming, alerts, storms, storm });
  });
});

const refreshOfficial = coalesced(() =>
  attempt(byId("official"), async () => status && renderOfficial(byId("official"), status)),
);

const refreshSkill = coalesced(() => attempt(byId("skill"), () => renderSkill(byId("skill"))));

const refreshPlan = coalesced(() =>
  attempt(byId("plan"), async () => status && renderPlan(byId("plan"), status)),
);

// Loaded apart, so that no fault of the outlooks can take the state off the page.
const refreshOutlooks = coalesced(() =>
  attempt(byId("outlooks"), async () =>
    (await import("./outlooks.js")).renderOutlooks(byId("outlooks"), getJson),
  ),
);

/**
 * What the plots and lists depend on. The clock counts by the minute.
 * @param {Status | null} status
 */
function gist(status) {
  const rows = status?.thresholds.map(({ state, data_time }) => [state, data_time]);
  return JSON.stringify([
    rows,
    status?.feeds.map((feed) => feed.last_attempt_at),
    status?.now.slice(0, 16),
  ]);
}

/** @param {Status} fresh */
function onStatus(fresh) {
  const [isBack, hasChanged, stateChanged] = [
    !isConnected,
    gist(fresh) !== gist(status),
    fresh.state !== status?.state,
  ];
  [status, isConnected] = [fresh, true];
  showHeadline(fresh, current(fresh, forecast));
  showFeeds(byId("feeds"), fresh);
  if (isBack || hasChanged) {
    refreshView();
    refreshOfficial();
    refreshPlan();
  }
  if (isBack || stateChanged) refreshSkill();
  if (isBack) refreshOutlooks();
}

/** @param {string} name @param {any} data */
function onEvent(name, data) {
  if (name === "status") onStatus(data);
  if (name === "forecast") forecast = data;
  if (name === "alert") refreshView();
}

/** @param {unknown} cause */
async function onLost(cause) {
  isConnected = false;
  if (cause instanceof Refusal && cause.status === 401) {
    showLost(status, "Token needed", "This page shows nothing without a token.");
    await askForToken();
  } else {
    const why = cause instanceof Refusal ? ` (${cause.message})` : "";
    showLost(
      status,
      "No connection",
      `CONNECTION LOST${why} · This page is out of date · Retrying`,
    );
  }
}

/** @param {View} wanted */
function adopt(wanted) {
  if (wanted.storm !== view.storm) show(byId("storm"));
  view = shownView = wanted;
  showControls(view);
  refreshView();
}

/** @param {Partial<View>} change */
function go(change) {
  const place = () => JSON.stringify([view.seconds, view.fixed, view.storm]);
  const before = place();
  adopt({ ...view, ...change });
  // Back undoes a move, and not a change of theme or traces.
  if (place() === before) history.replaceState(null, "", linkTo(view));
  else history.pushState(null, "", linkTo(view));
}

/** @param {string} link */
function open(link) {
  history.pushState(null, "", link);
  adopt(readView());
  scrollTo(0, 0);
}

bindControls({
  view: () => shownView,
  now: () => (status ? seconds(status.now) : Date.now() / 1000),
  stepCursor: (direction) => chart.step(direction),
  go,
  open,
});
showControls(view);
addEventListener("popstate", () => adopt(readView()));
setInterval(() => isConnected && refreshOutlooks(), MINUTE_MS);
setInterval(() => isConnected && refreshSkill(), SKILL_EVERY_MS);
follow({ onEvent, onLost });
