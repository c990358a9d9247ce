// The verdict and the figures. "Complies" is shown only for the verifier's word on the specification that is on screen.

import { add } from "../../report/templates/dom.js";
import { buttonOf, byId, fillList, setText } from "./parts.js";

/** @import { Client } from "./client.js" */
/** @import { Picture, Step } from "./types.js" */

const BOUND_LABEL = "Lower bound";
/** @type {Record<string, string>} */
const ACTIVITIES = {
  stopped: "The search was stopped.",
  "edited by hand": "Edited by hand.",
  opened: "Opened, and verified again.",
};

/**
 * The banner's class, title and line.
 * @param {Client} client @param {Step} step @param {Picture | null} current @param {boolean} isSettled
 */
function standingOf({ picture, isLost }, step, current, isSettled) {
  const isSearching = step.activity === "searching";
  if (isLost)
    return ["bad", "Not connected", "The designer's command has ended. Start it again to get your work back."];
  if (step.next && isSettled) return ["unfinished", step.mistake ? "Next step" : "Empty page", step.next.text];
  if (step.mistake && isSettled) return ["mistaken", "Cannot be designed", step.mistake.text];
  if (!current && isSettled && !isSearching)
    return ["waiting", "No design", "The search was stopped before it had one."];
  if (!current) {
    const line = picture ? "The plots are out of date." : (step.outlook[0] ?? "There is no design yet.");
    return ["waiting", isSettled ? "Searching" : "Editing", line];
  }
  const reached = current.achievement + (current.margin ? `, with a margin of ${current.margin}\u00a0dB` : "");
  if (current.complies) return ["good", current.title, reached];
  return isSearching
    ? ["waiting", "Searching", `Not proved yet. The closest has ${reached}`]
    : ["bad", current.title, reached];
}

/** @param {Client} client @param {Step} step @param {boolean} isSettled whether the server has all that the user did */
export function showStatus(client, step, isSettled) {
  const { state, picture, isLost } = client;
  const isSearching = step.activity === "searching" && !isLost;
  const current = isSettled && state.isCurrent && !isLost ? picture : null;
  const [look, title, lead] = standingOf(client, step, current, isSettled);
  byId("verdict").className = `verdict ${look}${isSearching || !isSettled ? " busy" : ""}`;
  setText(byId("title"), title);
  setText(byId("lead"), lead);
  setText(byId("doing"), isSearching ? `${step.stage}…` : (ACTIVITIES[step.activity] ?? ""));
  const isBlocked = Boolean((step.next ?? step.mistake)?.path.length); // by a key, which no other search would mend
  setText(byId("search"), isSearching ? "Stop" : "Search again");
  Object.assign(buttonOf("search"), { value: isSearching ? "stop" : "search", hidden: isLost || isBlocked });
  const stamp = !current ? "out of date" : isSearching ? "not proved" : "does not comply";
  byId("results").dataset.stamp = !picture || look === "good" ? "" : stamp;
  const ended = isSearching || step.mistake ? null : current;
  fillList("faults", ended?.faults ?? []);
  fillList("advice", look === "good" ? [] : [...new Set([...step.outlook, ...(ended?.notes ?? [])])]);
  fillList("notes", ended?.complies ? ended.notes : []);
  fillList("remarks", ended?.remarks ?? []);
  const bound = state.isCurrent ? (picture?.lowerBound ?? step.lowerBound) : null;
  // Its tile stays while the next is awaited, or the plots would move as the tiles wrap.
  const isAwaited = isSearching && byId("figures").textContent?.includes(BOUND_LABEL);
  showFigures(picture, bound?.toLocaleString("en") ?? (isAwaited && picture ? "…" : ""));
}

/** @param {Picture | null} picture @param {string} bound which follows the count that it bounds */
function showFigures(picture, bound) {
  const tiles = [...(picture?.tiles ?? [])];
  const counted = tiles.findIndex(([label]) => label === picture?.boundedTile);
  if (bound) tiles.splice(counted + 1, 0, [BOUND_LABEL, bound, ""]);
  byId("figures").replaceChildren();
  for (const [label, value, unit, pinned] of tiles) {
    const tile = add(byId("figures"), "div");
    add(tile, "dt", { textContent: label });
    const figure = add(tile, "dd", { textContent: `${value} ` });
    add(figure, "small", { textContent: unit });
    if (pinned) add(figure, "small", { className: "beside", textContent: `pinned: ${pinned}` });
  }
}
