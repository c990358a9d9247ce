// The verdict and the figures. "Complies" is shown only for the verifier's word on the specification that is on screen.

const byId = id => document.getElementById(id);
const ACTIVITIES = {
  stopped: "The search was stopped.",
  "edited by hand": "Edited by hand.",
  opened: "Opened, and verified again.",
};

function fillList(list, lines) {
  list.hidden = !lines.length;
  list.replaceChildren(...lines.map(textContent => Object.assign(document.createElement("li"), { textContent })));
}

// The banner's class, title and line.
function standingOf({ state: { step }, picture, isLost }, isCurrent, isSettled) {
  const isSearching = step.activity === "searching";
  if (isLost)
    return ["bad", "Not connected", "The designer's command has ended. Copy the specification's text to keep it."];
  if (step.mistake && isSettled) return ["mistaken", "Cannot be designed", step.mistake.text];
  if (!isCurrent && isSettled && !isSearching)
    return ["waiting", "No design", "The search was stopped before it had one."];
  if (!isCurrent)
    return [
      "waiting",
      isSettled ? "Searching" : "Editing",
      picture ? "The plots are out of date." : "There is no design yet.",
    ];
  const reached = picture.achievement + (picture.margin ? `, with a margin of ${picture.margin}\u00a0dB` : "");
  if (picture.complies) return ["good", picture.title, reached];
  return isSearching
    ? ["waiting", "Searching", `Not proved yet. The closest has ${reached}`]
    : ["bad", picture.title, reached];
}

function showStatus(client, isSettled) {
  const { state, picture } = client,
    { step } = state,
    isSearching = step.activity === "searching" && !client.isLost;
  const isCurrent = isSettled && state.isCurrent && !client.isLost,
    [look, title, lead] = standingOf(client, isCurrent, isSettled);
  byId("verdict").className = `verdict ${look}${isSearching || !isSettled ? " busy" : ""}`;
  for (const [id, text] of Object.entries({
    title,
    lead,
    doing: isSearching ? `${step.stage}…` : (ACTIVITIES[step.activity] ?? ""),
  })) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  Object.assign(byId("search"), {
    textContent: isSearching ? "Stop" : "Search again",
    value: isSearching ? "stop" : "search",
    hidden: client.isLost,
  });
  byId("results").dataset.stamp =
    !picture || look === "good" ? "" : !isCurrent ? "out of date" : isSearching ? "not proved" : "does not comply";
  const hasEnded = isCurrent && !isSearching && !step.mistake;
  fillList(byId("faults"), hasEnded ? picture.faults : []);
  fillList(byId("advice"), hasEnded && !picture.complies ? picture.notes : []);
  fillList(byId("notes"), hasEnded && picture.complies ? picture.notes : []);
  fillList(byId("remarks"), hasEnded ? picture.remarks : []);
  const tiles = picture?.tiles ?? [],
    bound = state.isCurrent && (picture.lowerBound ?? step.lowerBound);
  byId("figures").replaceChildren();
  for (const [label, value, unit, pinned] of bound
    ? tiles.toSpliced(1, 0, ["Lower bound", bound.toLocaleString("en"), ""])
    : tiles) {
    const tile = add(byId("figures"), "div");
    add(tile, "dt", { textContent: label });
    const figure = add(tile, "dd", { textContent: `${value} ` });
    add(figure, "small", { textContent: unit });
    if (pinned) add(figure, "small", { className: "beside", textContent: `pinned: ${pinned}` });
  }
}

function showRegions({ header, rows }) {
  const table = byId("regions"),
    cell = (row, tag, text, i) =>
      add(row, tag, { textContent: text, className: header[i].startsWith(">") ? "number" : "" });
  table.replaceChildren();
  const head = add(add(table, "thead"), "tr"),
    body = add(table, "tbody");
  header.forEach((name, i) => cell(head, "th", name.replace(/^>/, ""), i));
  for (const { cells, fails } of rows) {
    const row = add(body, "tr", { className: fails ? "fails" : "" });
    cells.forEach((text, i) => cell(row, "td", text, i));
  }
}
