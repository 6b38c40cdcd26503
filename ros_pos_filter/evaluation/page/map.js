// The tracks from above, north up.

const FLAGGED = { rejected: ["rejected", "interpolated"], downweighted: ["downweighted"] };

function mapSeries({ rows }) {
  const only = (values, names) =>
    values.map((value, row) => (names.includes(DATA.actions[rows.action[row]].name) ? value : null));
  const raw = { x: rows.raw_x, y: rows.raw_y, colour: "raw" };
  const marks = (name, key) => ({ name, x: raw.x, y: only(raw.y, FLAGGED[key]), colour: key, style: "crosses" });
  const coasted = only(rows.y, ["dead_reckoned"]);
  return filled([
    { ...raw, width: 1, alpha: 0.35 },
    { ...raw, name: "raw fixes", style: "dots" },
    { name: "corrected", x: rows.x, y: rows.y, colour: "corrected", width: 2.5 },
    { name: "dead-reckoned", x: rows.x, y: coasted, colour: "dead_reckoned", width: 3.5 },
    { name: "truth", x: rows.true_x, y: rows.true_y, colour: "truth", style: "dashed", width: 1.2 },
    marks("down-weighted", "downweighted"),
    marks("rejected", "rejected"),
  ]);
}

// The centre and the pixels to a metre that show the chosen time. Wild fixes stay off the map.
function fittedCamera(canvas, rows, [from, to]) {
  const during = (values) => values.filter((_, row) => rows.t[row] >= from && rows.t[row] <= to);
  const extent = (values) => [quantile(values, 0), quantile(values, 1)];
  const bulk = (values) => quantile(values, 0.9) - quantile(values, 0.1);
  const reach = 2 * Math.max(bulk(during(rows.x)), bulk(during(rows.y))) + 80;
  const [[west, east], [south, north]] = ["x", "y"].map((axis) => {
    const middle = quantile(during(rows[axis]), 0.5);
    const all = ["", "raw_", "true_"].flatMap((track) => during(rows[track + axis]));
    return extent(all.filter((value) => Math.abs(value - middle) <= reach));
  });
  const wide = Math.max((east - west) / canvas.clientWidth, (north - south) / canvas.clientHeight);
  return { x: (west + east) / 2 || 0, y: (south + north) / 2 || 0, scale: 0.9 / Math.max(wide || 1e-3, 1e-3) };
}

// Makes the map in `card`, and returns the function that draws it.
function trackMap(card, view) {
  const { rows } = view.run;
  const series = mapSeries(view.run);
  const hint = "North is up. Drag to move, Ctrl and scroll to zoom. The circle is the stated 95 % radius.";
  const canvas = furnish(card, "Tracks", series, hint);
  let camera, fittedTo;
  const toX = (x) => canvas.clientWidth / 2 + (x - camera.x) * camera.scale;
  const toY = (y) => canvas.clientHeight / 2 - (y - camera.y) * camera.scale;

  canvas.onpointermove = (event) => {
    if (event.buttons) {
      camera.x -= event.movementX / camera.scale;
      camera.y += event.movementY / camera.scale;
      return view.redraw();
    }
    const away = (x, y) => (x == null ? Infinity : Math.hypot(toX(x) - event.offsetX, toY(y) - event.offsetY));
    const gaps = rows.t.map((t, row) =>
      t < view.span[0] || t > view.span[1]
        ? Infinity
        : Math.min(away(rows.raw_x[row], rows.raw_y[row]), away(rows.x[row], rows.y[row])));
    const nearest = Math.min(...gaps);
    if (nearest < 30) view.point(rows.t[gaps.indexOf(nearest)]);
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // A bare wheel scrolls the page.
    event.preventDefault();
    const before = camera.scale;
    camera.scale = Math.min(Math.max(before * (event.deltaY < 0 ? 1.2 : 1 / 1.2), 1e-5), 1e4);
    const shift = 1 / before - 1 / camera.scale;
    camera.x += (event.offsetX - canvas.clientWidth / 2) * shift;
    camera.y -= (event.offsetY - canvas.clientHeight / 2) * shift;
    view.redraw();
  };
  canvas.ondblclick = () => view.zoom();

  function drawGrid(pen) {
    const step = roundStep(60 / camera.scale);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const lines = (middle, pixels) => ticks(middle - pixels / camera.scale, middle + pixels / camera.scale, step);
    pen.strokeStyle = colour("grid");
    for (const x of lines(camera.x, width / 2)) rule(pen, toX(x), 0, toX(x), height);
    for (const y of lines(camera.y, height / 2)) rule(pen, 0, toY(y), width, toY(y));
    pen.strokeStyle = pen.fillStyle = colour("ink");
    rule(pen, 8, height - 8, 8 + step * camera.scale, height - 8);
    pen.fillText(metres(step), 8, height - 13);
  }

  function drawMoment(pen, row) {
    if (rows.x[row] == null) return;
    const [x, y] = [toX(rows.x[row]), toY(rows.y[row])];
    pen.strokeStyle = pen.fillStyle = colour("ink");
    if (rows.raw_x[row] != null) rule(pen, x, y, toX(rows.raw_x[row]), toY(rows.raw_y[row]));
    pen.fillRect(x - 3, y - 3, 6, 6);
    pen.beginPath();
    pen.arc(x, y, (rows.radius[row] ?? 0) * camera.scale, 0, 2 * Math.PI);
    pen.stroke();
  }

  return () => {
    const pen = freshPen(canvas);
    if (fittedTo !== view.span) camera = fittedCamera(canvas, rows, (fittedTo = view.span));
    drawGrid(pen);
    const chosen = (row) => rows.t[row] >= view.span[0] && rows.t[row] <= view.span[1];
    if (!chosen(0) || !chosen(rows.t.length - 1)) {
      for (const one of series) plot(pen, { ...one, alpha: 0.15 }, toX, toY);
    }
    for (const one of series) plot(pen, { ...one, y: one.y.map((y, row) => (chosen(row) ? y : null)) }, toX, toY);
    const start = rows.x.findIndex((x) => x != null);
    pen.fillText("start", toX(rows.x[start]) + 7, toY(rows.y[start]) - 7);
    if (view.row != null) drawMoment(pen, view.row);
  };
}
