// Joins the form, the text, the plots and the buttons to the client.

const TYPING_MILLISECONDS = 350,
  PAUSE_MILLISECONDS = 2000,
  TOAST_MILLISECONDS = 9000;
const text = byId("text"),
  typing = { timer: null, gesture: "", last: 0 };
const view = { tool: null, selected: null, drawn: null, isInGallery: false, toast: null };
const editors = { cuts: null, maps: null, layouts: [] };
const allEditors = () => [editors.cuts, editors.maps, ...editors.layouts];
const client = new Client(show, complain);
const isAnswered = () => !client.unanswered && !typing.timer;
const demands = (changes = []) => demandsOf(withChanges(client.state.step.tables, changes), client.state.pattern);

function changeView(changes) {
  Object.assign(view, changes);
  show();
}

function complain(message) {
  Object.assign(byId("toast"), { textContent: message, hidden: false });
  clearTimeout(view.toast);
  view.toast = setTimeout(() => (byId("toast").hidden = true), TOAST_MILLISECONDS);
}

function sendText() {
  if (!typing.timer) return;
  clearTimeout(typing.timer);
  typing.timer = null;
  client.act({ do: "write", text: text.value, gesture: typing.gesture });
}

function act(action) {
  sendText();
  if (!["edit", "move"].includes(action.do) || action.changes?.some(({ value }) => value === null))
    view.selected = null;
  if (["example", "undo", "redo"].includes(action.do)) view.isInGallery = false;
  return client.act(action);
}

function upload(action) {
  const kindOf = name =>
    action !== "open" ? action : /\.toml$/i.test(name) ? "spec" : /\.json$/i.test(name) ? "design" : "element";
  const chooser = Object.assign(byId("chooser"), { value: "", multiple: action !== "sites" });
  chooser.onchange = () => {
    view.isInGallery = false;
    sendText();
    if (chooser.files.length) client.upload([...chooser.files], kindOf, action);
  };
  chooser.click();
}

function hostFor(isLayout) {
  const sceneOf = editor => ({ ...client.picture.scene, isSecondCut: editor.tabs[1]?.[0] === editor.chart });
  const canEdit = () => client.picture && client.state.step?.tables && !client.isLost;
  return {
    grips(editor, action) {
      if (!canEdit()) return [];
      if (isLayout) return client.state.isCurrent ? elementGrips(editor.chart, editor.frame, client.pictureNumber) : [];
      return patternGrips(editor.chart, editor.frame, demands(action?.changes), sceneOf(editor));
    },
    tool: () =>
      !isLayout && view.tool && canEdit() && (editor => addingGrip(editor, view.tool, demands(), sceneOf(editor))),
    isSelected: subject => subject && subject.name === view.selected?.name,
    select: subject => changeView({ selected: subject ?? null }),
    act(action, usesTool) {
      if (usesTool) view.tool = null;
      return act(action);
    },
    changed: show,
  };
}

function showPicture() {
  const { picture } = client;
  byId("plots").hidden = !picture;
  if (!picture || picture === view.drawn) return;
  if (editors.layouts.some(editor => editor.drag)) return; // an element must not be replaced in the hand
  if (view.selected?.picture) view.selected = null;
  view.drawn = picture;
  const isPlane = picture.maps.length > 0,
    count = picture.layouts.length;
  while (editors.layouts.length < count)
    editors.layouts.push(new Editor(add(byId("layouts"), "figure", { className: "panel" }), hostFor(true)));
  editors.layouts.forEach((editor, i) => (editor.root.hidden = i >= count));
  editors.maps.root.hidden = !isPlane;
  byId("plots").className = isPlane ? "planar" : "";
  editors.cuts.update(picture.cuts);
  if (isPlane) editors.maps.update(picture.maps);
  picture.layouts.forEach((charts, i) => editors.layouts[i].update(charts));
  showRegions(picture.regions);
}

function showButtons() {
  const { state } = client,
    hasDesign = state.isCurrent && isAnswered(),
    { selected } = view;
  byId("undo").disabled = !state.canUndo;
  byId("redo").disabled = !state.canRedo;
  Object.assign(byId("pin"), {
    textContent: state.isPinned ? "Unpin" : "Pin",
    value: state.isPinned ? "unpin" : "pin",
    disabled: !state.isPinned && !hasDesign,
  });
  byId("downloads").hidden = !state.step;
  for (const button of byId("downloads").querySelectorAll("button")) {
    button.disabled =
      button.value !== "spec" && !(hasDesign && (client.picture.complies || !button.closest(".exports")));
  }
  for (const button of byId("adding").querySelectorAll("[aria-pressed]"))
    button.ariaPressed = String(button.value === view.tool);
  Object.assign(byId("remove"), {
    hidden: !selected,
    textContent: `${selected?.path ? "Delete" : "Switch off"} ${selected?.name}`,
  });
  byId("hint").textContent = view.tool
    ? view.tool === "null"
      ? "Click where the null goes, or drag over its width."
      : "Drag over its directions, at its level."
    : selected
      ? ""
      : "Drag an edge, a level, the beam or an element.";
}

function show() {
  const { state } = client,
    { step } = state,
    isWorking = !!step && !view.isInGallery;
  byId("gallery").hidden = isWorking || state.serial < 0;
  byId("work").hidden = !isWorking;
  byId("examples").ariaPressed = String(!isWorking);
  byId("name").textContent = step ? `${step.name}.toml` : "";
  document.title = step ? `${step.name} | sparsebeam` : "sparsebeam";
  if (isWorking) {
    const mistake = isAnswered() ? step.mistake : null;
    const isFollowed = !allEditors().some(editor => editor.drag?.action && editor.drag.action !== editor.drag.sent);
    showStatus(client, isAnswered() && isFollowed && !form.isBeingTyped);
    if (isAnswered() && !client.isLost && text.value !== step.text) text.value = step.text;
    Object.assign(byId("text-mistake"), { textContent: mistake?.text ?? "", hidden: !mistake });
    showPicture();
    form.show(step.tables, state.pattern, mistake, view.selected);
    for (const editor of client.picture ? allEditors() : []) if (!editor.root.hidden) editor.drawGrips();
  }
  showButtons();
}

function removeSelected() {
  const { path, element, picture } = view.selected;
  act(path ? edit([{ path, value: null }]) : { do: "switch-off", element, picture });
}

function onKey(event) {
  if (event.key === "Escape") changeView({ tool: null, selected: null });
  if (event.target.matches("input, textarea, select")) return;
  const key = event.key.toLowerCase(),
    hasControl = event.ctrlKey || event.metaKey;
  if (hasControl && (key === "z" || key === "y")) act({ do: key === "y" || event.shiftKey ? "redo" : "undo" });
  else if ((key === "delete" || key === "backspace") && view.selected) removeSelected();
  else return;
  event.preventDefault();
}

const form = new Form(byId("form"), JSON.parse(byId("choices").textContent), {
  edit: changes => act(edit(changes)),
  act,
  upload,
  changed: show,
  isSettled: isAnswered,
});
editors.cuts = new Editor(byId("cuts"), hostFor(false));
editors.maps = new Editor(byId("maps"), hostFor(false));

text.oninput = () => {
  if (Date.now() - typing.last > PAUSE_MILLISECONDS) typing.gesture = newGesture();
  clearTimeout(typing.timer);
  Object.assign(typing, { timer: setTimeout(sendText, TYPING_MILLISECONDS), last: Date.now() });
  show();
};
byId("text-mistake").onclick = () => {
  const line = client.state.step.mistake?.line,
    lines = text.value.split("\n");
  const start = line && lines.slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0);
  text.focus();
  if (line) text.setSelectionRange(start, start + lines[line - 1].length);
};
for (const id of ["undo", "redo", "pin", "search"]) byId(id).onclick = () => act({ do: byId(id).value });
for (const card of byId("gallery").querySelectorAll("button[value]"))
  card.onclick = () => act({ do: "example", name: card.value });
for (const button of byId("adding").querySelectorAll("[aria-pressed]"))
  button.onclick = () => changeView({ tool: view.tool === button.value ? null : button.value });
for (const button of byId("downloads").querySelectorAll("button")) {
  button.onclick = () => {
    byId("downloads").open = false;
    sendText();
    client.download(button.value);
  };
}
byId("examples").onclick = () => changeView({ isInGallery: !view.isInGallery });
byId("open").onclick = () => upload("open");
byId("remove").onclick = removeSelected;
byId("toast").onclick = () => (byId("toast").hidden = true);
document.addEventListener("keydown", onKey);
document.addEventListener("click", event => {
  if (!event.target.closest("#downloads")) byId("downloads").open = false;
});
window.addEventListener("beforeunload", event => {
  if (typing.timer) client.send({ do: "write", text: text.value, gesture: typing.gesture }, true);
  if (form.isBeingTyped) event.preventDefault();
});
client.follow();
