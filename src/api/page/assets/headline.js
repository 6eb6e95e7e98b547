// The top of the page: is a storm coming, how sure is that, and can the data be trusted?

import { byId, show, tile } from "./dom.js";
import { chance, clock, dateTime, duration, figure, limitName, MINUTE, seconds } from "./format.js";

/** Rows are normally 9 to 19 minutes old, and at 30 the state becomes unknown. */
const LATE_AFTER = 20 * MINUTE;
const NOTHING = "–";

/** @type {Record<string, string>} */
const BASES = {
  observed: "an observed value",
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
  const [protons, crew, ...own] = status.thresholds;
  const crewIsAtRisk = ["warning", "storm"].includes(crew.state);
  const word = describe(protons);
  const aside = crewIsAtRisk && protons.state !== "storm" ? ` >100 MeV: ${crew.state}.` : "";
  const flare = protons.storm ? "" : flareSentence(status.flare);
  // A calm banner would hide a hard spectrum, which reaches crews first.
  if (crewIsAtRisk && protons.state === "clear") {
    const detail = `At 1 pfu, the crews' threshold. >10 MeV: ${shade(protons)}.${testimony(crew)}${flare}`;
    showState(status, crew.state, `>100 MeV ${crew.state}`, detail);
  } else {
    showState(
      status,
      shade(protons),
      word,
      sentence(status, forecast) + testimony(protons) + aside + flare,
    );
  }
  const facts = [
    fluxFact(protons, forecast),
    chanceFact(protons, forecast),
    crossingFact(protons, forecast, seconds(status.now)),
    electronFact(status.ace),
    ageFact(protons, forecast),
    limitFact(crew, ">100 MeV", "Crews' limit: 1 pfu"),
    ...own.map((limit) => limitFact(limit, limitName(limit), "A subscriber's limit")),
  ];
  show(byId("facts"), ...facts.map(tile));
  show(byId("clock"), `${dateTime(status.now)} UTC`);
  showLink(
    "Connected",
    status.database_fault && `NO ALERT CAN BE RAISED · ${status.database_fault}`,
  );
  byId("drill").hidden = !status.drill;
  const data = status.simulated ? "SIMULATED DATA" : "NOT THE PRESENT";
  show(byId("drill"), `DRILL · ${data} · Do not act on this page`);
}

/**
 * No figure stays up, since none can be vouched for.
 * @param {Status | null} last
 * @param {string} word
 * @param {string} cause
 */
export function showLost(last, word, cause) {
  const known = last && ` At ${dateTime(last.now)} UTC it was: ${describe(last.thresholds[0])}.`;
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
  show(byId("state-word"), word);
  show(byId("state-sentence"), detail);
  document.title = `${status?.drill ? "[DRILL] " : ""}${word.toUpperCase()} · sepcast`;
}

/** @param {Threshold} threshold */
const shade = ({ state, watch }) => (state === "clear" && watch ? "watch" : state);

/** @param {Threshold} protons */
const describe = (protons) =>
  protons.state === "storm" ? `Storm ${protons.level}` : shade(protons);

/** @param {Status["flare"]} flare */
function flareSentence(flare) {
  if (!flare) return "";
  const odds = chance(flare.storm_probability);
  return ` An ${flare.class} flare peaked at ${clock(flare.peak_time)}; its chance of a storm is ${odds}.`;
}

/** What the other satellite reads, where that matters. @param {Threshold} threshold */
const testimony = ({ state, witness }) =>
  state !== "unknown" && witness?.summary ? ` ${witness.summary}` : "";

/** @param {Status} status @param {Forecast | null} forecast */
function sentence(status, forecast) {
  const { state, last_known_state, level, storm, warning, watch, data_time } = status.thresholds[0];
  if (state === "unknown") {
    if (!status.database_ok) return "The database is out of reach. This is not an all-clear.";
    const warned = watch ? ` A watch stands to ${clock(watch.valid_until)}.` : "";
    const byAce = warned + (status.ace ? ` ${status.ace.summary}` : "");
    if (!data_time) return `No proton data has arrived. This is not an all-clear.${byAce}`;
    const known = `${last_known_state} ${level ?? ""}`.trim();
    return `No proton data since ${dateTime(data_time)} UTC. This is not an all-clear. Last known: ${known}.${byAce}`;
  }
  if (storm) {
    const next = warning ? ` ${warning.level} is expected.` : "";
    const since = storm.below_limit_since;
    const lull = since ? ` Below 10 pfu since ${clock(since)}; not yet declared over.` : "";
    return `Since ${dateTime(storm.start)} UTC, with a peak so far of ${figure(storm.peak_pfu)} pfu.${lull}${next}`;
  }
  if (warning) {
    return `An ${warning.level} storm (${figure(warning.step_pfu)} pfu) is expected, from ${BASES[warning.basis]}. Valid to ${clock(warning.valid_until)}.`;
  }
  if (watch) return `An S1 storm (10 pfu) may come. Valid to ${clock(watch.valid_until)}.`;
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
  const standing = warning ?? watch;
  const start = storm ? null : forecast?.expected_crossing_at;
  const level = start ? "S1" : (standing?.level ?? "S1");
  const time = start ?? standing?.expected_crossing_at;
  if (standing?.basis === "observed" && !time) {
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
  if (storm)
    return { name, value: "Crossed", note: `S1, ${duration(now - seconds(storm.start))} ago` };
  if (standing || !forecast) return { name, value: NOTHING, note: "No estimate" };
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
