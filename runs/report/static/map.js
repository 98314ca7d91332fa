// Maps on Leaflet, with no tiles. Text from the data is only ever added as text nodes.
"use strict";

const CLICK_REACH_PX = 14;
// In metres, and then its least and its most in pixels.
const CURB_WIDTH = [4, 2.5, 10];

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function dataOf(figure) {
  return JSON.parse(figure.querySelector("script").textContent);
}

function detailsTable(fields, values) {
  const rows = fields.map((field, i) =>
    element("tr", "", element("th", "", field), element("td", "", values[i])),
  );
  return element("div", "details", element("table", "", ...rows));
}

function legendOf(title, { ramp, ticks, swatches = [] }) {
  const legend = element("div", "legend", element("strong", "", title));
  if (ramp) {
    const bar = element("div", "ramp");
    bar.style.background = `linear-gradient(to right, ${ramp.join(",")})`;
    legend.append(bar, element("div", "ticks", ...ticks.map((tick) => element("span", "", tick))));
  }
  for (const [name, colour] of swatches) {
    const dot = element("i", "");
    dot.style.background = colour;
    legend.append(element("span", "swatch", dot, name));
  }
  return legend;
}

function layerOf(shape, options = {}) {
  return L.GeoJSON.geometryToLayer(shape, {
    ...options,
    pointToLayer: (_, point) => L.circleMarker(point, { radius: 6, ...options }),
  });
}

// Lines take the colour itself; points and areas are filled with it, inside a dark outline.
function paint(layer, shape, colour) {
  const line = shape.type.endsWith("LineString");
  layer.setStyle(
    line ? { color: colour } : { color: "#22272e", weight: 1, fillColor: colour, fillOpacity: 0.9 },
  );
}

// A width in pixels that follows the zoom, within what stays visible and tidy.
function pixels(map, metres, least, most) {
  const perPixel = (156543 * Math.cos((map.getCenter().lat * Math.PI) / 180)) / 2 ** map.getZoom();
  return Math.min(most, Math.max(least, metres / perPixel));
}

function widenWithZoom(map, layers, metres, least, most) {
  const widen = () => {
    const weight = pixels(map, metres, least, most);
    layers.forEach((layer) => layer.setStyle({ weight }));
  };
  map.on("zoomend", widen);
  widen();
}

// Lots and garages are squares, so that they cannot be taken for cars.
const Square = L.CircleMarker.extend({
  _updatePath() {
    const { _ctx: context, _drawing: drawing } = this._renderer;
    if (!drawing || this._empty()) return;
    const half = this._radius;
    context.beginPath();
    context.rect(this._point.x - half, this._point.y - half, 2 * half, 2 * half);
    this._renderer._fillStroke(context, this);
  },
});

// A curb is a line. A lot or a garage is a square whose size follows its spaces.
function facilityLayer(shape, capacity, interactive = false) {
  if (shape.type !== "Point") return layerOf(shape, { interactive, lineCap: "butt" });
  const radius = Math.min(10, 2 + Math.sqrt(capacity) / 3);
  return new Square([...shape.coordinates].reverse(), { interactive, radius });
}

// The index of the shape nearest to a click, or -1. Both sides of a street may be within reach.
function nearest(map, click, shapes) {
  const project = ([lon, lat]) => map.latLngToLayerPoint([lat, lon]);
  const away = (shape) => {
    if (shape.type === "Point") return Math.max(project(shape.coordinates).distanceTo(click) - 4, 0);
    const lines = shape.type === "LineString" ? [shape.coordinates] : shape.coordinates;
    const gaps = lines.flatMap((line) =>
      line.slice(1).map((to, j) => L.LineUtil.pointToSegmentDistance(click, project(line[j]), project(to))),
    );
    return Math.min(...gaps);
  };
  let [best, reach] = [-1, CLICK_REACH_PX];
  shapes.forEach((shape, i) => {
    const gap = away(shape);
    if (gap < reach) [best, reach] = [i, gap];
  });
  return best;
}
