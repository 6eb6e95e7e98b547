// The top of the page: is a storm coming, how sure is that, and can the data be trusted?

import { byId, html, show, tile } from "./dom.js";
import { chance, clock, dateTime, duration, figure, limitName, MINUTE, seconds } from "./format.js";

/** Rows are normally 9 to 19 minutes old, and at 30 the state becomes unknown. */
const LATE_AFTER = 20 * MINUTE;
const NOTHING = "–";

/** @type {Record<string, string>} */
const BASES = {
  forecast: "the forecast flux",
  probability: "the storm probability",
};

/**
 * The forecast, unless old data or a failed model has left it behind.
 * @param {Status} status @param {Forecast | null} forecast
 */
export function current(status, forecast) {
  const { state, data_time } = status.thresholds[0];
  return state !== "unknown" && forecast && forecast.base_time >= (data_time ?? "")
    ? forecast
    : null;
}

/** @param {Status} status @param {Forecast | null} forecast */
export function showHeadline(status, forecast) {
  const [protons, crew, ...subscribed] = status.thresholds;
  const worst = gravest(status.thresholds);
  const others = status.thresholds
    .filter((limit) => limit !== worst && (gravity(limit) > 0 || limit === protons))
    .map((limit) => ` ${limitName(limit)}: ${standing(limit)}.`);
  const rising = status.flare_in_progress ? ` ${status.flare_in_progress.summary}` : "";
  const flare = rising + flareSentence(status.flare, protons);
  const detail = sentence(worst, status, forecast) + testimony(worst) + others.join("") + flare;
  showState(status, shade(worst), named(worst, standing(worst)), detail);
  const facts = [
    fluxFact(protons, forecast),
    chanceFact(protons, forecast),
    crossingFact(protons, forecast, seconds(status.now)),
    electronFact(status.ace),
    ageFact(protons, forecast),
    limitFact(crew, ">100 MeV", "Crews' limit: 1 pfu"),
    ...subscribed.map((limit) => limitFact(limit, limitName(limit), "A subscriber's limit")),
  ];
  show(byId("facts"), ...facts.map(tile));
  show(byId("clock"), `${dateTime(status.now)} UTC`);
  showLink(
    "Connected",
    status.database_fault && `NO ALERT CAN BE RAISED · ${status.database_fault}`,
  );
  showHistory(status);
  byId("faults").hidden = status.faults.length === 0;
  show(byId("faults"), ...status.faults.map((fault) => html("li", {}, fault)));
  byId("drill").hidden = !status.drill;
  const data = status.simulated ? "SIMULATED DATA" : "NOT THE PRESENT";
  show(byId("drill"), `DRILL · ${data} · Do not act on this page`);
}

/** @param {Status} status */
function showHistory({ history, feeds }) {
  byId("history").hidden = !history;
  if (!history) return;
  const { days_fetched: value, days_needed: max } = history;
  const feed = feeds.find(({ name }) => name === "history");
  const fault = feed?.ok === false ? ` It has failed, and is tried again: ${feed.last_error}` : "";
  show(
    byId("history"),
    html("progress", { value, max }),
    ` Fetching history for the daily outlook: ${value} of ${max} days. No alert waits for it.${fault}`,
  );
}

/**
 * No figure stays up, since none can be vouched for.
 * @param {Status | null} last
 * @param {string} word
 * @param {string} cause
 */
export function showLost(last, word, cause) {
  const worst = last && gravest(last.thresholds);
  const known = worst && ` At ${dateTime(last.now)} UTC it was: ${named(worst, lastKnown(worst))}.`;
  showState(last, "unknown", word, `This is not an all-clear.${known ?? ""}`);
  const names = [...byId("facts").querySelectorAll("dt")].map((term) => term.textContent ?? "");
  show(byId("facts"), ...names.map((name) => tile({ name, value: NOTHING, note: "Unknown" })));
  showLink("Not connected", cause);
}

/** @param {string} word @param {string | null} cause */
function showLink(word, cause) {
  show(byId("link"), word);
  byId("link").dataset.state = cause ? "unknown" : "clear";
  byId("lost").hidden = !cause;
  show(byId("lost"), cause);
}

/**
 * @param {Status | null} status
 * @param {string} state
 * @param {string} word
 * @param {string} detail
 */
function showState(status, state, word, detail) {
  byId("state").dataset.state = state;
  show(byId("state-word"), word[0].toUpperCase() + word.slice(1));
  show(byId("state-sentence"), detail);
  document.title = `${status?.drill ? "[DRILL] " : ""}${word.toUpperCase()} · sepcast`;
}

/** @param {Threshold} threshold */
const shade = ({ state, watch }) => (state === "clear" && watch ? "watch" : state);

/** @param {Threshold} limit */
const standing = (limit) =>
  limit.state === "storm" ? `storm ${limit.level ?? ""}`.trim() : shade(limit);

/** @param {Threshold} limit */
function lastKnown(limit) {
  if (limit.state !== "unknown" || !limit.data_time) return standing(limit);
  return `unknown, after ${standing({ ...limit, state: limit.last_known_state })}`;
}

/** The main limit goes without its name. @param {Threshold} limit @param {string} state */
const named = (limit, state) => (isMain(limit) ? state : `${limitName(limit)} ${state}`);

/** @param {Threshold} limit */
const isMain = ({ channel, threshold_pfu }) => channel === "p10" && threshold_pfu === 10;

/** From calm to grave. A limit that has gone blind counts by what it last showed. */
const ORDER = ["clear", "watch", "?clear", "?unknown", "?warning", "warning", "?storm", "storm"];

/** A further channel that has never had a row says nothing. @param {Threshold} limit */
function gravity(limit) {
  if (limit.state !== "unknown") return ORDER.indexOf(shade(limit));
  return limit.data_time || isMain(limit) ? ORDER.indexOf(`?${limit.last_known_state}`) : -1;
}

/** Of equals, the first. @param {Threshold[]} limits */
const gravest = (limits) => limits.reduce((a, b) => (gravity(b) > gravity(a) ? b : a));

/** A flare from before a storm is old news. @param {Status["flare"]} flare @param {Threshold} protons */
function flareSentence(flare, { storm }) {
  if (!flare || (storm && flare.peak_time <= storm.start)) return "";
  const odds = `its chance of ${storm ? "a further" : "a"} storm is ${chance(flare.storm_probability)}`;
  return ` An ${flare.class} flare peaked at ${clock(flare.peak_time)}; ${odds}.`;
}

/** What the other satellite reads, where that matters. @param {Threshold} threshold */
const testimony = ({ state, witness }) =>
  state !== "unknown" && witness?.summary ? ` ${witness.summary}` : "";

/** @param {Expectation} warning */
function expected({ level, step_pfu, basis, has_passed, expected_crossing_at, valid_until }) {
  const step = level ? `${level} (${figure(step_pfu)} pfu)` : `${figure(step_pfu)} pfu`;
  const until = clock(valid_until);
  if (has_passed && expected_crossing_at) {
    return `${step} was expected at ${clock(expected_crossing_at)} and has not come. The warning stands to ${until}.`;
  }
  if (basis === "observed") return `A row has touched ${step}. The warning stands to ${until}.`;
  return `${step} is expected, from ${BASES[basis]}. Valid to ${until}.`;
}

/** @param {Threshold} limit @param {Status} status @param {Forecast | null} forecast */
function sentence(limit, status, forecast) {
  const { state, last_known_state, storm, warning, watch, data_time, threshold_pfu: pfu } = limit;
  if (state === "unknown") {
    const last = standing({ ...limit, state: last_known_state });
    const known = data_time ? ` Last known: ${last}, at ${dateTime(data_time)} UTC.` : "";
    if (!status.database_ok)
      return `The database is out of reach. This is not an all-clear.${known}`;
    const warned = watch ? ` A watch stands to ${clock(watch.valid_until)}.` : "";
    const byAce = warned + (status.ace ? ` ${status.ace.summary}` : "");
    const lack = data_time ? "Proton data has stopped" : "No proton data has arrived";
    return `${lack}. This is not an all-clear.${known}${byAce}`;
  }
  if (storm) {
    const next = warning ? ` ${expected(warning)}` : "";
    const since = storm.below_limit_since;
    const lull = since ? ` Below ${pfu} pfu since ${clock(since)}; not yet declared over.` : "";
    const begin = storm.start_uncertain ? "Already under way when the record begins, at" : "Since";
    return `${begin} ${dateTime(storm.start)} UTC, with a peak so far of ${figure(storm.peak_pfu)} pfu.${lull}${next}`;
  }
  if (warning) return expected(warning);
  if (watch) return `A storm of ${pfu} pfu may come. Valid to ${clock(watch.valid_until)}.`;
  if (!forecast)
    return "No storm is observed. There is no forecast, so one could come unannounced.";
  return "Below S1. No storm is expected within the next hour.";
}

/** @param {Threshold} protons @param {Forecast | null} forecast @returns {Fact} */
function fluxFact({ state, flux_pfu }, forecast) {
  const name = ">10 MeV";
  if (flux_pfu === null) return { name, value: NOTHING, note: "No reading" };
  if (state === "unknown") return { name, value: NOTHING, note: `Last: ${figure(flux_pfu)} pfu` };
  const value = `${figure(flux_pfu)} pfu`;
  if (!forecast) return { name, value, note: "No forecast" };
  const furthest = forecast.horizons.reduce((a, b) => (b.minutes > a.minutes ? b : a));
  const { valid_at, flux_pfu: median, low_pfu, high_pfu } = furthest;
  const band = low_pfu && high_pfu ? `\n90% band: ${figure(low_pfu)}–${figure(high_pfu)}` : "";
  return { name, value, note: `Forecast ${valid_at.slice(11, 16)}: ${figure(median)}${band}` };
}

/** @param {Threshold} protons @param {Forecast | null} forecast @returns {Fact} */
function chanceFact({ state }, forecast) {
  const name = "Storm chance, 1 h";
  if (!forecast) return { name, value: NOTHING, note: "No forecast" };
  const phase = `Phase: ${forecast.phase}`;
  if (state === "storm") return { name, value: "Observed", note: phase };
  const later = forecast.storm_chances
    .filter(({ minutes }) => minutes > 60)
    .map(({ minutes, probability }) => `${chance(probability)} in ${minutes / 60} h`);
  return { name, value: chance(forecast.p_storm_60), note: `${later.join(", ")}\n${phase}` };
}

/** @param {Status["ace"]} ace @returns {Fact} */
function electronFact(ace) {
  const name = "ACE electrons";
  if (!ace?.electron_rise || !ace.electrons_time) {
    return { name, value: NOTHING, note: "No sound reading\nGOES alone is used" };
  }
  const row = `Row of ${clock(ace.electrons_time)}`;
  if (ace.electron_rise < 2) return { name, value: "No rise", note: `In the last 6 h\n${row}` };
  return { name, value: `Up ${Math.round(ace.electron_rise)}×`, note: `In the last 6 h\n${row}` };
}

/**
 * @param {Threshold} protons
 * @param {Forecast | null} forecast
 * @param {number} now
 * @returns {Fact}
 */
function crossingFact({ state, storm, warning, watch }, forecast, now) {
  const name = "Time to crossing";
  if (state === "unknown") return { name, value: NOTHING, note: "Unknown" };
  const raised = warning ?? watch;
  const start = storm ? null : forecast?.expected_crossing_at;
  const level = start ? "S1" : (raised?.level ?? "S1");
  const time = start ?? raised?.expected_crossing_at;
  if (time && !start && raised?.has_passed) {
    return { name, value: "Has not come", note: `${level} was expected\nat ${clock(time)}` };
  }
  if (raised?.basis === "observed" && !time) {
    return { name, value: "Touched", note: `One row reached ${level}` };
  }
  if (time) {
    const left = seconds(time) - now;
    const value = left < MINUTE ? "Due now" : duration(left);
    return {
      name,
      value,
      note: `${level} at about ${clock(time)}${warning ? "" : "\nif a storm comes"}`,
    };
  }
  if (storm) {
    const ago = `${storm.start_uncertain ? "at least " : ""}${duration(now - seconds(storm.start))}`;
    return { name, value: "Crossed", note: `S1, ${ago} ago` };
  }
  if (raised || !forecast) return { name, value: NOTHING, note: "No estimate" };
  return { name, value: "None", note: "No crossing is likely" };
}

/** @param {Threshold} protons @param {Forecast | null} forecast @returns {Fact} */
function ageFact({ state, data_age_seconds: age, data_time }, forecast) {
  const name = "Data age";
  if (age === null || !data_time) return { name, value: "No data", note: "", state: "unknown" };
  const [value, row] = [duration(age), `Row of ${clock(data_time)}`];
  if (state === "unknown") return { name, value, note: `Too old to trust\n${row}`, state };
  if (age > LATE_AFTER) return { name, value, note: `Later than usual\n${row}`, state: "watch" };
  const lacksXrays = forecast && !forecast.inputs.includes("xl");
  return { name, value, note: `${lacksXrays ? "Fresh, no X-rays" : "Fresh"}\n${row}` };
}

/** @param {Threshold} limit @param {string} name @param {string} whose @returns {Fact} */
function limitFact(limit, name, whose) {
  const state = shade(limit);
  const flux = limit.flux_pfu === null ? "No reading" : `${figure(limit.flux_pfu)} pfu`;
  const doubts = [
    limit.storm?.below_limit_since && "under the limit",
    ["disagrees", "faulty"].includes(limit.witness?.testimony ?? "") && "unconfirmed",
  ];
  const reading =
    state === "unknown"
      ? `Last known: ${limit.last_known_state}`
      : [flux, ...doubts.filter(Boolean)].join(", ");
  return { name, value: state.toUpperCase(), note: `${reading}\n${whose}`, state };
}
