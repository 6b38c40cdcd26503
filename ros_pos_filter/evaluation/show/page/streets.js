// A street map under the tracks. Nothing is fetched until the reader asks.

const TILE_PIXELS = 256;
const TILE_ZOOMS = [8, 19]; // Further out, the two maps differ too much in shape.
const MOST_TILES = 400;
const streets = { address: null, tiles: new Map() };

function askForStreets(form, view) {
  const button = form.querySelector("button");
  const label = () => (button.textContent = streets.address ? "Hide the street map" : "Load the street map");
  const { address, credit } = form.elements;
  // OpenStreetMap's tile usage policy asks for a Referer, so a file must not ask it for tiles.
  const checkReferer = () => {
    const refused = location.protocol === "file:" && address.value.startsWith(new URL(address.defaultValue).origin);
    form.querySelector(".serve").hidden = !refused;
    button.disabled = refused && !streets.address;
  };
  const link = form.querySelector(".serve a");
  link.href = link.textContent = `http://127.0.0.1:8000/${location.pathname.split("/").pop()}`;
  label();
  checkReferer();
  address.oninput = () => {
    checkReferer();
    if (credit.value === credit.defaultValue) credit.value = ""; // Another server, another credit.
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    Object.assign(streets, { address: streets.address ? null : address.value, credit: credit.value });
    streets.tiles.clear();
    label();
    checkReferer();
    view.redraw();
  };
}

function tileAt(zoom, column, row) {
  const address = streets.address.replace("{z}", zoom).replace("{x}", column).replace("{y}", row);
  if (!streets.tiles.has(address)) {
    if (streets.tiles.size >= MOST_TILES) streets.tiles.delete(streets.tiles.keys().next().value);
    const image = new Image();
    image.onload = image.onerror = () => shown.redraw();
    image.referrerPolicy = "origin"; // The server learns nothing of the page's name.
    image.src = address;
    streets.tiles.set(address, image);
  }
  return streets.tiles.get(address);
}

// Draws the tiles in sight, and returns the words that go under the map.
function drawStreets(pen, canvas, camera, anchors) {
  if (!streets.address || !anchors.length) return "";
  const away = ([x, y]) => Math.hypot(x - camera.x, y - camera.y);
  const [x, y, u, v, ...steps] = anchors.reduce((best, one) => (away(one) < away(best) ? one : best));
  const zoom = Math.min(Math.round(Math.log2(camera.scale / Math.hypot(steps[0], steps[1]) / TILE_PIXELS)), TILE_ZOOMS[1]);
  if (zoom < TILE_ZOOMS[0]) return "Zoom in to see the street map.";
  const count = 2 ** zoom;
  // From pixels to tiles, which are counted from the anchor's own so that the numbers stay small.
  const [column0, row0] = [Math.floor(u * count), Math.floor((1 - v) * count)];
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const toTiles = new DOMMatrix([count, 0, 0, -count, u * count - column0, (1 - v) * count - row0])
    .multiply(new DOMMatrix([...steps, 0, 0]))
    .translate(camera.x - x, camera.y - y)
    .scale(1 / camera.scale, -1 / camera.scale)
    .translate(-width / 2, -height / 2);
  const corners = [[0, 0], [width, 0], [0, height], [width, height]].map(([x, y]) => toTiles.transformPoint({ x, y }));
  const span = (values) => ticks(Math.floor(Math.min(...values)), Math.max(...values), 1);
  let failed = false;
  pen.save();
  pen.setTransform(pen.getTransform().multiply(toTiles.inverse()));
  pen.globalAlpha = 0.55;
  for (const column of span(corners.map(({ x }) => x))) {
    for (const row of span(corners.map(({ y }) => y))) {
      const image = tileAt(zoom, (column0 + column + count) % count, row0 + row);
      if (image.naturalWidth) pen.drawImage(image, column, row, 1, 1);
      else failed ||= image.complete;
    }
  }
  pen.restore();
  return `${failed ? "Some tiles did not load. " : ""}Map: ${streets.credit}`;
}
