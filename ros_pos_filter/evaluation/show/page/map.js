// The tracks from above, north up.

const FLAGGED = { rejected: ["rejected", "interpolated"], downweighted: ["downweighted"] };

const ARROW_SPACING = 70; // Pixels.

// From the bottom up: the marks lie under the tracks, and shrink when they are many.
function mapSeries({ rows, motion }) {
  const only = (values, names) =>
    values.map((value, row) => (names.includes(DATA.actions[rows.action[row]].name) ? value : null));
  const raw = { x: rows.raw_x, y: rows.raw_y, colour: "raw" };
  const marks = (name, key) => {
    const y = only(raw.y, FLAGGED[key]);
    const few = y.filter((value) => value != null).length <= 40;
    return { name, x: raw.x, y, colour: key, style: few ? "crosses" : "dots", width: 1.2 };
  };
  const coasted = only(rows.y, ["dead_reckoned"]);
  return filled([
    { name: motion, x: rows.local_x, y: rows.local_y, colour: "local", width: 1.3 },
    { ...raw, with: "raw fixes", width: 1, alpha: 0.35 },
    { ...raw, name: "raw fixes", style: "dots" },
    marks("down-weighted", "downweighted"),
    marks("rejected", "rejected"),
    { name: "truth", x: rows.true_x, y: rows.true_y, colour: "truth", style: "dashed", width: 1.2 },
    { name: "corrected", x: rows.x, y: rows.y, colour: "corrected", width: 2 },
    { name: "dead-reckoned", x: rows.x, y: coasted, colour: "dead_reckoned", width: 3 },
    { name: "heading", x: [], y: knownHeadings(rows), colour: "corrected", style: "arrows" },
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
    const all = ["", "raw_", "true_", "local_"].flatMap((track) => during(rows[track + axis]));
    return extent(all.filter((value) => Math.abs(value - middle) <= reach));
  });
  const wide = Math.max((east - west) / canvas.clientWidth, (north - south) / canvas.clientHeight);
  return { x: (west + east) / 2 || 0, y: (south + north) / 2 || 0, scale: 0.9 / Math.max(wide || 1e-3, 1e-3) };
}

// Makes the map in `card`, and returns the function that draws it.
function trackMap(card, view, anchors, credit) {
  const { rows } = view.run;
  const series = mapSeries(view.run);
  const hint = "North is up. Drag to move, Ctrl and scroll to zoom, click a name to hide it." +
    (rows.local_x.length ? ` The ${view.run.motion}, which uses no fixes, is turned and shifted as a whole.` : "");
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
    label(pen, metres(step), 8 + (step * camera.scale) / 2, height - 17);
  }

  function drawArrows(pen, { y: headings, hidden }) {
    const drawn = [];
    pen.fillStyle = colour("corrected");
    headings.forEach((heading, row) => {
      if (hidden || heading == null || rows.x[row] == null) return;
      const [x, y] = [toX(rows.x[row]), toY(rows.y[row])];
      const inSight = x > 0 && y > 0 && x < canvas.clientWidth && y < canvas.clientHeight;
      if (!inSight || drawn.some(([atX, atY]) => Math.hypot(atX - x, atY - y) < ARROW_SPACING)) return;
      drawn.push([x, y]);
      pen.beginPath();
      for (const [reach, turn] of [[9, 0], [6, 2.3], [6, -2.3]]) {
        const angle = (heading * Math.PI) / 180 + turn;
        pen.lineTo(x + reach * Math.cos(angle), y - reach * Math.sin(angle));
      }
      pen.fill();
    });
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
    credit.textContent = drawStreets(pen, canvas, camera, anchors);
    drawGrid(pen);
    const chosen = (row) => rows.t[row] >= view.span[0] && rows.t[row] <= view.span[1];
    if (!chosen(0) || !chosen(rows.t.length - 1)) {
      for (const one of series) if (one.style !== "arrows") plot(pen, { ...one, alpha: 0.15 }, toX, toY);
    }
    for (const one of series) {
      const part = { ...one, y: one.y.map((y, row) => (chosen(row) ? y : null)) };
      if (one.style === "arrows") drawArrows(pen, part);
      else plot(pen, part, toX, toY);
    }
    const start = rows.x.findIndex((x) => x != null);
    const [x, y] = [toX(rows.x[start]), toY(rows.y[start])];
    pen.fillStyle = colour("ink");
    if (x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight) label(pen, "start", x + 18, y - 12);
    if (view.row != null) drawMoment(pen, view.row);
  };
}
