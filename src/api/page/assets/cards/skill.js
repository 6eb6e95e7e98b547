// How our issued forecasts did, beside what needs no model.

import { getJson } from "../api.js";
import { note, show, table } from "../dom.js";
import { duration, MINUTE, percent } from "../format.js";

/** @type {Record<string, string>} */
const NAMES = { alerting: "sepcast", shadow: "Shadow model", swpc: "NOAA SWPC" };

/**
 * A score is null where nothing defines it.
 * @param {number | null} score
 * @param {(score: number) => string} format
 */
const cell = (score, format) => (typeof score === "number" ? format(score) : "–");

/** @param {number} error */
const twoPlaces = (error) => error.toFixed(2);

/** @param {Element} container */
export async function renderSkill(container) {
  const skill = await getJson("/v1/skill");
  if (!skill.forecasts) {
    show(container, note("No forecast has been scored yet."));
    return;
  }
  const errors = Object.entries({ rise: "Storm rises", all: "All rows" }).flatMap(([rows, name]) =>
    [30, 60].map((minutes) => [
      `${name}, ${minutes} min`,
      ...["mae", "mae_persistence", "ratio"].map((score) =>
        cell(skill[`${minutes}min`]?.[`${rows}_${score}`], twoPlaces),
      ),
    ]),
  );
  const { pfu, hold_hours, scores } = skill.warnings_baseline.best_rule;
  const rule = { name: `Best rule: ${hold_hours} h after ${pfu} pfu`, warnings: scores };
  const warnings = [...skill.forecasters, rule].map(({ name, warnings }) => [
    NAMES[name] ?? name,
    ...["hits", "misses", "false_alarms"].map((score) => cell(warnings[score], String)),
    cell(warnings.median_lead_min, (minutes) => duration(minutes * MINUTE)),
  ]);
  const coverage = skill["60min"]?.band_coverage;
  const sentences = [
    `Storm onsets: ${skill.onsets}, in ${skill.days.toFixed(1)} days of data.`,
    skill.onsets < 10 ? "That is too few to judge by." : "",
    skill.downtime_minutes
      ? `Downtime, which is not scored as a forecast: ${duration(skill.downtime_minutes * MINUTE)}.`
      : "",
    "Persistence says that the flux stays as it is; a ratio under 1 beats it.",
    typeof coverage === "number" ? `The 90% band at 60 min held ${percent(coverage)} of rows.` : "",
  ];
  show(
    container,
    table(["Mean error in ln flux", "sepcast", "Persistence", "Ratio"], errors),
    table(["Warnings", "Hits", "Misses", "False", "Median lead"], warnings),
    note(sentences.join(" ")),
  );
}
