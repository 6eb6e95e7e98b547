// Numbers and times as a forecaster reads them. Every time is UTC.

export const MINUTE = 60;
/** The time between proton rows. */
export const ROW = 5 * MINUTE;
export const HOUR = 3600;
export const DAY = 86400;
export const YEAR = 365 * DAY;

/** @param {string} stamp */
export const seconds = (stamp) => Date.parse(stamp) / 1000;

/** @param {number} time */
export const iso = (time) => `${new Date(time * 1000).toISOString().slice(0, 19)}Z`;

/** `2026-01-18 22:55` @param {string} stamp */
export const dateTime = (stamp) => stamp.slice(0, 16).replace("T", " ");

/** `22:55 UTC` @param {string} stamp */
export const clock = (stamp) => `${stamp.slice(11, 16)} UTC`;

/** @param {string} channel */
export const energy = (channel) => `>${channel.slice(1)} MeV`;

/**
 * `>50 MeV at 100 pfu`, or for a built-in limit, its energy alone.
 * @param {{channel: string, threshold_pfu: number}} limit
 */
export function limitName({ channel, threshold_pfu: pfu }) {
  const isBuiltIn = (channel === "p10" && pfu === 10) || (channel === "p100" && pfu === 1);
  return isBuiltIn ? energy(channel) : `${energy(channel)} at ${pfu} pfu`;
}

/** Three significant figures. @param {number} value */
export function figure(value) {
  const size = Math.abs(value);
  if (size >= 1e6 || (size < 0.001 && size > 0)) return value.toExponential(1).replace("+", "");
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/**
 * A model is never certain, so its chances do not round to 0% or 100%.
 * @param {number | null} value
 */
export function chance(value) {
  if (value === null) return "–";
  if (value < 0.01) return "<1%";
  return value >= 0.99 ? ">99%" : percent(value);
}

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @param {number} length in seconds */
export function duration(length) {
  const minutes = Math.floor(length / MINUTE);
  if (minutes < 120) return `${minutes} min`;
  const hours = length / HOUR;
  return hours < 48 ? `${Number(hours.toFixed(1))} h` : `${Number((hours / 24).toFixed(1))} d`;
}
