// Buttons, keys and links that change the view.

import { openBulletin } from "./dialogs.js";
import { byId, html } from "./dom.js";
import { DAY, iso, seconds } from "./format.js";
import { around, moved, PRESETS, parseLength, zoomed } from "./view.js";

/**
 * @typedef {object} Console
 * @property {() => View} view What the plots show, with a storm's span filled in.
 * @property {() => number} now
 * @property {(change: Partial<View>) => void} go
 * @property {(link: string) => void} open
 * @property {(direction: number) => void} stepCursor
 */

const aheadChoice = /** @type {HTMLSelectElement} */ (byId("ahead"));
const dayChoice = /** @type {HTMLInputElement} */ (byId("day"));

/** @param {Console} console */
export function bindControls({ view, now, go, open, stepCursor }) {
  const isDark = () =>
    view().theme ? view().theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  /** @type {Record<string, () => void>} */
  const actions = {
    "+": () => go(zoomed(view(), 0.5)),
    "=": () => go(zoomed(view(), 0.5)),
    "-": () => go(zoomed(view(), 2)),
    ArrowLeft: () => go(moved(view(), now(), -0.25)),
    ArrowRight: () => go(moved(view(), now(), 0.25)),
    ShiftArrowLeft: () => stepCursor(-1),
    ShiftArrowRight: () => stepCursor(1),
    n: () => go({ fixed: null, storm: null }),
    t: () => go({ theme: isDark() ? "light" : "dark" }),
    b: openBulletin,
  };

  for (const preset of PRESETS) {
    const button = html("button", { type: "button" }, preset);
    button.onclick = () => go({ seconds: parseLength(preset), fixed: null, storm: null });
    byId("spans").append(button);
  }
  aheadChoice.onchange = () => go({ ahead: Number(aheadChoice.value) });
  dayChoice.onchange = () => {
    if (!dayChoice.value || !dayChoice.validity.valid) return;
    go({ fixed: around(seconds(`${dayChoice.value}T12:00:00Z`), 3 * DAY), storm: null });
  };

  addEventListener("click", (event) => {
    if (!(event.target instanceof Element) || hasModifier(event) || event.shiftKey) return;
    actions[event.target.closest("[data-key]")?.getAttribute("data-key") ?? ""]?.();
    const link = event.target.closest('main a[href^="./"]')?.getAttribute("href");
    if (link) {
      event.preventDefault();
      open(link);
    }
  });
  addEventListener("keydown", (event) => {
    const isTyping =
      event.target instanceof Element && event.target.closest("input, select, dialog");
    const action = (event.shiftKey && actions[`Shift${event.key}`]) || actions[event.key];
    if (!action || isTyping || hasModifier(event)) return;
    event.preventDefault();
    action();
  });
}

/** @param {MouseEvent | KeyboardEvent} event */
const hasModifier = (event) => event.ctrlKey || event.metaKey || event.altKey;

/** @param {View} view */
export function showControls({ seconds: length, fixed, storm, ahead, theme }) {
  const follows = !fixed && !storm;
  for (const button of byId("spans").children) {
    button.ariaPressed = String(follows && parseLength(button.textContent) === length);
  }
  byId("now").ariaPressed = String(follows);
  if (document.activeElement !== dayChoice) {
    dayChoice.value = fixed ? iso((fixed[0] + fixed[1]) / 2).slice(0, 10) : "";
  }
  aheadChoice.value = String(ahead);
  document.documentElement.dataset.theme = theme ?? "";
}
