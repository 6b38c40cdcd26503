"use strict";
// Drawing helpers. Text reaches the page only as text nodes, never as markup.

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

const palette = new Map(); // Emptied when the colour scheme changes.

function colour(name) {
  if (!palette.has(name)) {
    palette.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
  }
  return palette.get(name);
}

function swatch(name, style = "dots") {
  const made = element("i", `swatch ${style}`);
  made.style.color = `var(--${name})`;
  return made;
}

// Fills a card with a title, a legend, a canvas and a hint, and returns the canvas.
// A click on a name in the legend hides its series.
function furnish(card, title, series, hint) {
  const canvas = element("canvas", "");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", title);
  const key = (one) => {
    const button = element("button", "", swatch(one.colour, one.style ?? "line"), one.name);
    button.onclick = () => {
      const off = button.classList.toggle("off");
      for (const other of series) if (other === one || other.with === one.name) other.hidden = off;
      shown.redraw();
    };
    return button;
  };
  const keys = series.filter((one) => one.name).map(key);
  card.replaceChildren(element("h3", "", title), element("div", "legend", ...keys), canvas);
  if (hint) card.append(element("p", "hint", hint));
  return canvas;
}

// Returns a cleared pen whose units are CSS pixels, at any pixel density.
function freshPen(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

// Draws one series. A missing value breaks its line.
function plot(pen, series, toX, toY) {
  if (series.hidden) return;
  const stretches = [[]];
  series.y.forEach((y, index) => {
    if (y == null || Math.abs(y - series.y[index - 1]) > series.breakAt) stretches.push([]);
    if (y != null) stretches.at(-1).push([toX(series.x[index]), toY(y)]);
  });
  pen.save();
  pen.strokeStyle = pen.fillStyle = colour(series.colour);
  pen.globalAlpha = series.style === "band" ? 0.15 : series.alpha ?? 1;
  pen.lineWidth = series.width ?? 1.5;
  pen.setLineDash(series.style === "dashed" ? [5, 4] : []);
  for (const points of stretches.filter((stretch) => stretch.length)) {
    if (series.style === "crosses") {
      for (const [x, y] of points) {
        rule(pen, x - 3, y - 3, x + 3, y + 3);
        rule(pen, x - 3, y + 3, x + 3, y - 3);
      }
    } else if (series.style === "intervals") {
      const [[from, y], [to]] = [points[0], points.at(-1)];
      pen.fillRect(from, y, Math.max(to - from, 1), toY(0) - y);
    } else if (series.style === "dots" || (points.length === 1 && series.style !== "band")) {
      const size = series.size ?? 3;
      for (const [x, y] of points) pen.fillRect(x - size / 2, y - size / 2, size, size);
    } else {
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x, y);
      if (series.style === "band") {
        pen.lineTo(points.at(-1)[0], toY(0));
        pen.lineTo(points[0][0], toY(0));
        pen.fill();
      } else {
        pen.stroke();
      }
    }
  }
  pen.restore();
}

// Writes a text about a point, moved as far as it takes to lie on the canvas whole.
function label(pen, text, x, y) {
  const half = pen.measureText(text).width / 2 + 1;
  const { clientWidth, clientHeight } = pen.canvas;
  pen.textAlign = "center";
  pen.fillText(text, Math.min(Math.max(x, half), clientWidth - half), Math.min(Math.max(y + 4, 10), clientHeight - 3));
}

function rule(pen, fromX, fromY, toX, toY) {
  pen.beginPath();
  pen.moveTo(fromX, fromY);
  pen.lineTo(toX, toY);
  pen.stroke();
}

// The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`.
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

function ticks(from, to, step) {
  const all = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) all.push(+(n * step).toPrecision(12));
  return all;
}

function quantile(values, share) {
  const sorted = Float64Array.from(values.filter((value) => value != null)).sort();
  return sorted[Math.round(share * (sorted.length - 1))];
}

function clock(seconds) {
  const whole = Math.floor(seconds);
  const pad = (part) => String(part).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  const head = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${pad(minutes % 60)}`;
  return `${head}:${pad(whole % 60)}`;
}

function metres(length) {
  if (length >= 1000) return `${+(length / 1000).toFixed(1)} km`;
  return `${+length.toFixed(length < 1 ? 3 : 1)} m`;
}
