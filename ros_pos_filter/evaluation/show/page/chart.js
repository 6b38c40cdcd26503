// Charts. Those over time share one view, so they zoom and point together.

const MARGIN = { left: 44, right: 26, top: 6, bottom: 18 };
const STRIP_HEIGHT = 14;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

// Draws the grid and its labels, clips to the plot, and returns the two scales.
function frame(pen, canvas, [from, to], top, xStep, xLabel, above = 0, yStep = roundStep(top / 5)) {
  const right = canvas.clientWidth - MARGIN.right;
  const bottom = canvas.clientHeight - MARGIN.bottom;
  const toX = (x) => MARGIN.left + ((x - from) / (to - from)) * (right - MARGIN.left);
  const toY = (y) => bottom - (y / top) * (bottom - MARGIN.top - above);
  pen.strokeStyle = colour("grid");
  pen.fillStyle = colour("faint");
  for (const y of ticks(0, top, yStep)) {
    const text = y >= 10_000 ? y.toExponential().replace("+", "") : String(y);
    rule(pen, MARGIN.left, toY(y), right, toY(y));
    label(pen, text, MARGIN.left - 6 - pen.measureText(text).width / 2, toY(y));
  }
  for (const x of ticks(from, to, xStep)) {
    rule(pen, toX(x), toY(top), toX(x), bottom);
    label(pen, xLabel(x), toX(x), bottom + 10);
  }
  pen.beginPath();
  pen.rect(MARGIN.left, 0, right - MARGIN.left, bottom + 1);
  pen.clip();
  return [toX, toY];
}

// The top of the y axis. A few wild values run off the chart rather than flatten the rest.
function ceiling(series, [from, to]) {
  const tops = series.filter((one) => !one.hidden).map((one) => {
    const seen = one.y.filter((_, index) => one.x[index] >= from && one.x[index] <= to);
    const usual = quantile(seen, one.style === "band" ? 0.5 : 0.95);
    return Math.min(quantile(seen, 1), (one.style === "band" ? 2 : 4) * usual) || 0;
  });
  return 1.08 * Math.max(0, ...tops) || 1;
}

// Makes a chart of `panel` in `card`, and returns the function that draws it.
function timeChart(card, panel, view) {
  const canvas = furnish(card, panel.title, panel.series, panel.hint);
  const timeAt = (event) => {
    const share = (event.offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
    return view.span[0] + Math.min(Math.max(share, 0), 1) * (view.span[1] - view.span[0]);
  };
  let dragFrom = null;
  canvas.onpointerdown = (event) => {
    dragFrom = timeAt(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => view.point(timeAt(event));
  canvas.onpointercancel = () => (dragFrom = null);
  canvas.onpointerup = (event) => {
    const span = [dragFrom ?? timeAt(event), timeAt(event)].sort((a, b) => a - b);
    dragFrom = null;
    if (span[1] - span[0] > Math.max((view.span[1] - view.span[0]) / 100, 1)) view.zoom(span);
  };
  canvas.ondblclick = () => view.zoom();

  return () => {
    const pen = freshPen(canvas);
    const least = (view.span[1] - view.span[0]) / Math.max(2, canvas.clientWidth / 80);
    const step = CLOCK_STEPS.find((seconds) => seconds >= least) ?? 3600 * roundStep(least / 3600);
    const top = panel.top ?? Math.min(ceiling(panel.series, view.span), panel.most || Infinity);
    const [toX, toY] = frame(pen, canvas, view.span, top, step, clock, panel.strip ? STRIP_HEIGHT : 0, panel.step);
    const onChart = (y) => toY(Math.min(y, top)); // A mark stays in sight when its line runs off.
    for (const series of panel.series) plot(pen, series, toX, series.style === "crosses" ? onChart : toY);
    if (panel.strip) drawStrip(pen, view.run, toX);
    if (view.row == null) return;
    const x = toX(view.run.rows.t[view.row]);
    pen.strokeStyle = pen.fillStyle = colour("faint");
    rule(pen, x, 0, x, canvas.clientHeight);
    pen.globalAlpha = 0.2;
    if (dragFrom != null) pen.fillRect(x, 0, toX(dragFrom) - x, canvas.clientHeight);
  };
}

// A band of verdict colours. Accepted fixes go first, so that they hide no other.
function drawStrip(pen, { rows, period }, toX) {
  pen.clearRect(0, 0, toX(rows.t.at(-1)) + MARGIN.right, STRIP_HEIGHT);
  for (const accepted of [true, false]) {
    rows.t.forEach((t, row) => {
      const name = DATA.actions[rows.action[row]].name;
      if ((name === "accepted") !== accepted) return;
      pen.fillStyle = colour(name);
      const end = accepted ? rows.t[row + 1] ?? t + period : t + period;
      pen.fillRect(toX(t - period / 2), 0, Math.max(toX(end) - toX(t), 1) + 0.5, STRIP_HEIGHT - 4);
    });
  }
}

function distributionChart(card, panel) {
  const canvas = furnish(card, panel.title, panel.series, panel.hint);
  return () => {
    const pen = freshPen(canvas);
    const widest = 1.1 * Math.max(...panel.series.map((series) => series.x[98])) || 1;
    const step = roundStep(widest / Math.max(2, canvas.clientWidth / 70));
    const [toX, toY] = frame(pen, canvas, [0, widest], 100, step, metres);
    for (const series of panel.series) plot(pen, series, toX, toY);
  };
}
