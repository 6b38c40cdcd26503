// Shows one run of one recording at a time, and keeps its plots in step.

const DATA = JSON.parse(document.getElementById("data").textContent);

function outcome(action, why) {
  const { name, words } = DATA.actions[action];
  return [swatch(name), words + (why ? `: ${why}` : "")];
}

function momentWords(rows, row) {
  const figures = [
    ["moved", rows.moved], ["error", rows.error], ["raw error", rows.raw_error], ["95 % radius", rows.radius],
  ].filter(([, values]) => values[row] != null).map(([name, values]) => `${name} ${metres(values[row])}`);
  if (rows.weight[row] != null) figures.push(`weight ${rows.weight[row].toFixed(2)}`);
  figures.push(`from ${DATA.modes[rows.mode[row]]}`, `stamp ${rows.time[row]}`);
  const time = element("b", "", `${clock(rows.t[row])} `);
  return [time, ...outcome(rows.action[row], DATA.causes[rows.cause[row]]), element("span", "hint", ` · ${figures.join(" · ")}`)];
}

function episodeItem(episode, view) {
  const { start, end, count, moved } = episode;
  const size = (count > 1 ? `${Math.round(end - start + view.run.period)} s` : "once") +
    (moved ? `, moved ${count > 1 ? "up to " : ""}${metres(moved)}` : "");
  const button = element("button", "", element("b", "", `${clock(start)} `),
    ...outcome(episode.action, episode.why), element("span", "hint", `(${size})`));
  button.onclick = () => view.visit(start, end);
  return element("li", "", button);
}

// The stretch of time on show and the row pointed at, which every plot shares.
class View {
  constructor(run, readout, span) {
    this.run = run;
    this.readout = readout;
    this.whole = [0, Math.max(run.rows.t.at(-1), 1)];
    this.span = span ?? this.whole;
    this.row = null;
    this.painters = [];
    readout.replaceChildren(element("span", "hint", "Point at the map or a chart to see what was done there, and why."));
  }

  zoom(span) {
    this.span = span ?? [...this.whole];
    this.redraw();
  }

  visit(start, end) {
    const margin = Math.max(15, 5 * this.run.period, (end - start) / 2);
    this.zoom([Math.max(0, start - margin), Math.min(this.whole[1], end + margin)]);
    this.point((start + end) / 2);
  }

  point(seconds) {
    const gaps = this.run.rows.t.map((t) => Math.abs(t - seconds));
    this.row = gaps.indexOf(Math.min(...gaps));
    this.readout.replaceChildren(...momentWords(this.run.rows, this.row));
    this.redraw();
  }

  redraw() {
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.paint());
  }

  paint() {
    for (const painter of this.painters) painter();
  }
}

let shown = null;

function showRun(section, index, span) {
  const find = (selector) => section.querySelector(selector);
  const { runs, anchors, flags } = DATA.recordings[section.dataset.index];
  const run = runs[index];
  const view = (shown = new View(run, find(".moment"), span));
  for (const button of section.querySelectorAll("button[data-run]")) {
    button.setAttribute("aria-pressed", +button.dataset.run === index);
    button.onclick = () => showRun(section, +button.dataset.run, view.span);
  }
  for (const table of section.querySelectorAll(".of-run")) table.hidden = +table.dataset.run !== index;
  for (const button of section.querySelectorAll("button[data-flag]")) {
    const [start, end] = flags[button.dataset.name][button.dataset.flag];
    button.textContent = `See ${clock(start)}`;
    button.onclick = () => {
      showRun(section, runs.findIndex(({ name }) => name === button.dataset.name));
      shown.visit(start, end);
      find(".plots").scrollIntoView();
    };
  }
  find(".streets").hidden = !anchors.length;
  askForStreets(find(".streets form"), view);
  find(".reset").onclick = () => view.zoom();
  find(".episodes").replaceChildren(...run.episodes.map((episode) => episodeItem(episode, view)));
  find(".episodes").parentElement.hidden = !run.episodes.length;

  view.painters.push(trackMap(find(".map"), view, anchors, find(".credit")));
  for (const [card, panel, chart] of [
    [find(".error"), errorPanel(run), timeChart],
    [find(".heading"), headingPanel(run), timeChart],
    [find(".activity"), activityPanel(run), timeChart],
    [find(".speed"), speedPanel(run), timeChart],
    [find(".similarity"), similarityPanel(run), timeChart],
    [find(".steps"), stepsPanel(run), timeChart],
    [find(".distribution"), distributionPanel(run, runs), distributionChart],
  ]) {
    card.hidden = !panel.series.length;
    if (panel.series.length) view.painters.push(chart(card, panel, view));
  }
  view.paint();
}

function showRecording() {
  const sections = [...document.querySelectorAll(".recording")];
  const named = sections.find((section) => `#${section.id}` === location.hash);
  for (const section of sections) section.hidden = section !== (named ?? sections[0]);
  showRun(named ?? sections[0], +(named ?? sections[0]).dataset.judged);
  named?.scrollIntoView();
}

addEventListener("hashchange", showRecording);
addEventListener("resize", () => shown.redraw());
matchMedia("(prefers-color-scheme: dark)").onchange = () => {
  palette.clear();
  shown.redraw();
};
showRecording();
