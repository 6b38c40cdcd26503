// What each chart shows. A panel with no series says why it is empty.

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
    series.push({ ...dots, name: "withheld fix to raw track", y: withheld.raw, colour: "raw" });
    series.push({ ...dots, name: "to corrected track", y: withheld.corrected, colour: "corrected" });
  }
  return { title: "Corrections over time, m", series: filled(series), hint, strip: true };
}

function distributionPanel(run, runs) {
  const y = Array.from({ length: 101 }, (_, percent) => percent);
  const panel = { title: "Error distribution: % of errors within a distance", series: [] };
  if (!run.distribution) return { ...panel, empty: "Nothing was scored." };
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
    empty: "The moving window gave no speeds.",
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
    hint: "Above 1, the last metres of the fixes and of the local track have unlike shapes.",
    empty: "There are no scores: they need a local track, from steps or odometry, of some length.",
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
    empty: "No steps were counted.",
  };
}
