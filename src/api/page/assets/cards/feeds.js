// Each feed's health, with those that alerts depend on apart from the rest.

import { html, note, show, table } from "../dom.js";
import { duration, HOUR, MINUTE } from "../format.js";

/**
 * A feed that is not listed goes by its own name, and its age is not judged.
 * @type {Record<string, {title: string, staleAfter?: number}>}
 */
const KNOWN = {
  goes_protons: { title: "GOES protons", staleAfter: 30 * MINUTE },
  goes_xrays: { title: "GOES X-rays", staleAfter: 30 * MINUTE },
  goes_protons_secondary: { title: "Second GOES, protons", staleAfter: 30 * MINUTE },
  goes_xrays_secondary: { title: "Second GOES, X-rays", staleAfter: 30 * MINUTE },
  ace_electrons: { title: "ACE electrons", staleAfter: HOUR },
  ace_protons: { title: "ACE protons", staleAfter: HOUR },
  solar_wind: { title: "Solar wind", staleAfter: 30 * MINUTE },
  swpc_alerts: { title: "SWPC alerts" },
  swpc_scales: { title: "SWPC scales", staleAfter: HOUR },
  swpc_probabilities: { title: "SWPC chances" },
  swpc_regions: { title: "SWPC regions" },
  history: { title: "iSWA history" },
  omni: { title: "OMNI archive" },
  solar_indices: { title: "Daily solar indices" },
  solar_wind_day: { title: "Daily solar wind" },
  donki: { title: "DONKI CMEs" },
  jsoc: { title: "JSOC regions" },
};

/** @param {Feed} feed */
const feedsAlerts = ({ name }) => name === "goes_protons" || name === "goes_xrays";

/** @param {Feed} feed */
function row(feed) {
  const { title = feed.name, staleAfter = Infinity } = KNOWN[feed.name] ?? {};
  const isStale = (feed.age_seconds ?? 0) > staleAfter;
  const fault = (!feed.ok && "Failing") || (isStale && "Stale");
  const state = fault && feedsAlerts(feed) ? "warning" : undefined;
  return [
    `${title}${feedsAlerts(feed) && feed.source === "secondary" ? " (secondary)" : ""}`,
    feed.age_seconds === null ? "–" : duration(Math.max(feed.age_seconds, 0)),
    html(
      "span",
      {},
      fault ? html("span", { class: "pill", "data-state": state }, `✕ ${fault}`) : "✓ OK",
      !feed.ok && html("small", {}, ` ${feed.last_error}`),
    ),
  ];
}

/** @param {Element} container @param {Status} status */
export function showFeeds(container, { feeds, models, device, role, version }) {
  const [vital, others] = [feeds.filter(feedsAlerts), feeds.filter((feed) => !feedsAlerts(feed))];
  const { name, checksum, ok } = models[0];
  show(
    container,
    vital.length
      ? table(["Behind our alerts", "Newest", "Health"], vital.map(row))
      : note("No poll is on record."),
    others.length > 0 && table(["Other feeds", "Newest", "Health"], others.map(row)),
    ok === false &&
      html("p", { class: "bad" }, "The model has failed. Only observed alerts will come."),
    note(`Model ${name} ${checksum.slice(0, 8)} on ${device}. sepcast ${version}, ${role}.`),
  );
}
