// What each chart shows. A panel with no series is left out.

function filled(series) {
  return series.filter((one) => one.y.some((value) => value != null));
}

function errorPanel({ rows, withheld, thinned }) {
  const x = rows.t;
  const radius = { name: "stated 95 % radius", x, y: rows.radius, colour: "corrected", style: "band" };
  const hint = "The strip on top shows what was done with each fix. Drag across a chart to zoom." +
    (thinned ? " This plot is thinned and keeps the peaks; the tables use every fix." : "");
  if (rows.raw_error.length) {
    const raw = { name: "raw", x, y: rows.raw_error, colour: "raw", width: 1.2 };
    const corrected = { name: "corrected", x, y: rows.error, colour: "corrected", width: 2 };
    return { title: "Error over time, m", series: filled([radius, raw, corrected]), hint, strip: true };
  }
  const series = [radius, { name: "fix moved by", x, y: rows.moved, colour: "truth", width: 1.2 }];
  if (withheld) {
    const dots = { x: withheld.t, style: "dots" };
    series.push({ ...dots, name: "withheld fix to the fixes alone", y: withheld.raw, colour: "raw" });
    series.push({ ...dots, name: "to corrected track", y: withheld.corrected, colour: "corrected" });
  }
  return { title: "Corrections over time, m", series: filled(series), hint, strip: true };
}

function distributionPanel(run, runs) {
  const y = Array.from({ length: 101 }, (_, percent) => percent);
  const panel = { title: "Error distribution: % of errors within a distance", series: [] };
  if (!run.distribution) return panel;
  const others = runs.filter((other) => other !== run && other.distribution);
  panel.series = [
    ...others.map((other, index) => (
      { name: index ? "" : "other runs", x: other.distribution.corrected, y, colour: "invalid", width: 1, alpha: 0.6 })),
    { name: run.distribution.rawName, x: run.distribution.raw, y, colour: "raw" },
    { name: run.name, x: run.distribution.corrected, y, colour: "corrected", width: 2 },
  ];
  return panel;
}

function speedPanel({ rows }) {
  const x = rows.t;
  const beyond = rows.speed.map((speed, row) => (speed > (rows.speed_limit[row] ?? Infinity) ? speed : null));
  return {
    title: "Speed against the moving significant interval, m/s",
    series: filled([
      { name: "significant interval", x, y: rows.speed_limit, colour: "retrieved", style: "band" },
      { name: "speed between fixes", x, y: rows.speed, colour: "raw", width: 1.2 },
      { name: "window mean", x, y: rows.mean_speed, colour: "truth", width: 1 },
      { name: "beyond it", x, y: beyond, colour: "rejected", style: "crosses" },
    ]),
    most: 2.5 * quantile(rows.speed_limit, 0.9),
  };
}

function similarityPanel({ rows, sections }) {
  const colours = ["dead_reckoned", "downweighted", "corrected", "raw", "retrieved", "invalid"];
  const series = filled(Object.entries(sections).map(([name, y], index) => (
    { name, x: rows.t, y, colour: colours[index], width: 1.2 })));
  const threshold = { name: "threshold", x: rows.t, y: rows.t.map(() => 1), colour: "rejected", style: "dashed" };
  return {
    title: "Shape similarity: score over threshold",
    series: series.length ? [...series, threshold] : [],
    most: Math.max(5, ...series.map((one) => 2 * quantile(one.y, 0.5))),
    hint: "Above 1, the last metres of the fixes and of the odometry or dead reckoning differ in shape.",
  };
}

function stepsPanel({ steps }) {
  const dots = { x: steps.t, style: "dots" };
  const lengths = (regular) => steps.length.map((length, n) => (steps.confidence[n] >= 0.5 === regular ? length : null));
  return {
    title: "Steps",
    series: filled([
      { ...dots, name: "duration, s", y: steps.duration, colour: "invalid", alpha: 0.5 },
      { ...dots, name: "length, m", y: lengths(true), colour: "corrected" },
      { ...dots, name: "length of an irregular step", y: lengths(false), colour: "raw" },
    ]),
  };
}

// A heading that may be anything is left out.
function knownHeadings(rows) {
  return rows.heading.map((heading, row) => (rows.heading_sigma[row] > 45 ? null : heading));
}

// The direction in which the fixes moved, where they moved far enough to have one.
function courses({ t, raw_x: x, raw_y: y }, period) {
  const reach = Math.max(1, Math.round(1 / period));
  return t.map((_, row) => {
    const [from, to] = [row - reach, row + reach];
    if (x[from] == null || x[to] == null || Math.hypot(x[to] - x[from], y[to] - y[from]) < 0.8) return null;
    return ((Math.atan2(y[to] - y[from], x[to] - x[from]) * 180) / Math.PI + 360) % 360;
  });
}

function headingPanel({ rows, period }) {
  const x = rows.t;
  const y = knownHeadings(rows);
  const edge = (sigmas) => ({
    x, y: y.map((heading, row) => (heading == null || rows.heading_sigma[row] == null ? null
      : (heading + sigmas * rows.heading_sigma[row] + 360) % 360)),
    colour: "corrected", width: 1, alpha: 0.3, breakAt: 180, with: "heading, with its 95 % band",
  });
  return {
    title: "Heading, degrees anticlockwise from east",
    series: y.some((heading) => heading != null) ? filled([
      { name: "course of the fixes", x, y: courses(rows, period), colour: "raw", style: "dots", size: 2 },
      edge(-2), edge(2),
      { name: "heading, with its 95 % band", x, y, colour: "corrected", breakAt: 180 },
    ]) : [],
    top: 360,
    step: 90,
  };
}

function activityPanel({ activities }) {
  const colours = {
    at_rest: "accepted", walking: "corrected", running: "retrieved", riding: "dead_reckoned", handled: "raw", unknown: "invalid",
  };
  const series = Object.entries(colours).map(([activity, colour]) => {
    const intervals = activities.filter(([name]) => name === activity);
    const seconds = intervals.reduce((sum, [, from, to]) => sum + to - from, 0);
    return {
      name: `${activity.replace("_", " ")} ${clock(seconds)}`,
      x: intervals.flatMap(([, from, to]) => [from, to, to]),
      y: intervals.flatMap((interval) => [...Array(2).fill(Math.max(100 * interval[3], 5)), null]),
      colour,
      style: "intervals",
    };
  });
  return { title: "Activity, and % confidence in it", series: filled(series), top: 100, step: 50 };
}
