// The thin rows under the protons: the model's phase, and our warnings and storms.

import { svg } from "../dom.js";
import { limitName, MINUTE, ROW, seconds } from "../format.js";
import { pastForecasts, runs } from "./traces.js";

/** @typedef {import("./scales.js").Scale} Scale */

/**
 * A bar, with its name inside where that fits.
 * @param {string} kind
 * @param {string} name
 * @param {Span} bounds
 * @param {Span} span
 * @param {Scale} x
 * @param {number} height
 */
function bar(kind, name, bounds, span, x, height) {
  if (bounds[1] < span[0] || bounds[0] > span[1]) return [];
  const [left, right] = [x.at(Math.max(bounds[0], span[0])), x.at(Math.min(bounds[1], span[1]))];
  const width = Math.max(right - left, 1.5);
  const fits = width > (name.length + 1) * height * 0.45;
  const place = { x: left + width / 2, y: height * 0.73, "text-anchor": "middle" };
  return [
    svg("rect", { class: kind, x: left, width, height }, svg("title", {}, name)),
    fits && svg("text", { class: "inside", ...place }, name),
  ];
}

/** @param {Scene} scene @param {Scale} x @param {number} height */
export function drawPhases({ plot, span }, x, height) {
  const forecasts = pastForecasts(plot);
  const times = forecasts.map((forecast) => seconds(forecast.base_time));
  return runs(times, 2 * plot.bucket_seconds - MINUTE + ROW).flatMap((run) => {
    const starts = run.filter(
      (at) => at === run[0] || forecasts[at].phase !== forecasts[at - 1].phase,
    );
    const last = times[run[run.length - 1]] + Math.max(ROW, plot.bucket_seconds);
    return starts.flatMap((at, count) => {
      const { phase } = forecasts[at];
      return bar(phase, phase, [times[at], times[starts[count + 1]] ?? last], span, x, height);
    });
  });
}

/** @param {Scene} scene @param {Scale} x @param {number} height */
export function drawAlerts({ storm, storms, alerts, span, now }, x, height) {
  const shown = storm ?? { channel: "p10", threshold_pfu: 10 };
  /** @param {{channel: string, threshold_pfu: number}} limit */
  const isShown = (limit) => limitName(limit) === limitName(shown);
  const others = storms.filter((other) => other.episode_id !== storm?.episode_id && isShown(other));
  const bars = [...others, ...(storm ? [storm] : [])].flatMap(({ start, end, level }) => {
    const name = level ? `storm, peak ${level}` : `storm, ${limitName(shown)}`;
    return bar("storm", name, [seconds(start), end ? seconds(end) : now], span, x, height);
  });
  const marks = alerts.flatMap(({ type, timestamp, announced, data }) => {
    if (type !== "warning.issued" || !announced || !isShown(data)) return [];
    const [half, left] = [height * 0.4, x.at(seconds(timestamp))];
    const triangle = `M${left} 2l${half} ${height - 4}h${-2 * half}z`;
    return [svg("path", { class: "mark", d: triangle }, svg("title", {}, data.summary))];
  });
  return [...bars, ...marks];
}
