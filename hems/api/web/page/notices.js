// What the reader must know before trusting the rest of the page.

import { el, fill } from "./dom.js";
import { clock, sentence } from "./format.js";

function* notices(state, refusal) {
  const since = state ? ` What you see is from ${clock(state.time)}.` : "";
  if (refusal && [0, 502, 504].includes(refusal.status)) {
    yield ["bad", "No connection to hems.", `Trying again.${since}`];
    return;
  }
  if (refusal) yield ["", refusal.message, ""];
  if (!state) return;
  const { site } = state;
  if (!site.cycling) yield ["bad", "hems has stopped deciding.", `The devices return to their own control.${since}`];
  for (const [source, fault] of Object.entries(site.faults)) yield ["bad", `${sentence(source)}:`, fault];
  if (site.watch_only) yield ["", "Watching only.", "This is what hems would do. It writes to no device."];
  if (site.settings.away === "on") yield ["", "Away.", "Heating and hot water are kept low."];
}

export function showNotices(state, refusal) {
  const lines = [...notices(state, refusal)].map(([style, lead, rest]) =>
    el(`p.notice.${style}`, {}, el("strong", {}, lead), ` ${rest}`));
  fill(document.getElementById("notices"), lines);
}
