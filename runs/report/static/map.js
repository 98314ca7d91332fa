// Maps on Leaflet, with no tiles. Text from the data is only ever added as text nodes.
"use strict";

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

// Each name is written once, along its longest straight stretch in view, where there is room.
function nameStreets(map, shapes, names) {
  const stretches = shapes.flatMap((shape, i) => {
    if (!names[i] || shape?.type !== "LineString") return [];
    const points = L.GeoJSON.coordsToLatLngs(shape.coordinates);
    return points.slice(1).map((to, j) => ({
      name: names[i],
      ends: [points[j], to],
      metres: to.distanceTo(points[j]),
    }));
  });
  stretches.sort((a, b) => b.metres - a.metres);
  const labels = L.layerGroup().addTo(map);
  const place = () => {
    labels.clearLayers();
    const view = map.getBounds().pad(-0.05);
    const placed = new Map();
    for (const { name, ends } of stretches) {
      const middle = L.latLngBounds(ends).getCenter();
      if (placed.has(name) || !view.contains(middle)) continue;
      const [from, to, at] = [...ends, middle].map((point) => map.latLngToLayerPoint(point));
      if (from.distanceTo(to) < 35) break;
      const reach = 3.2 * name.length + 8;
      if ([...placed.values()].some((o) => o.at.distanceTo(at) < o.reach + reach)) continue;
      placed.set(name, { at, reach });
      const text = element("span", "", name);
      const angle = Math.atan((to.y - from.y) / (to.x - from.x));
      const lift = pixels(map, 10, 5, 22) + 6;
      text.style.transform = `translate(-50%, -50%) rotate(${angle}rad) translateY(${-lift}px)`;
      const icon = L.divIcon({ html: text, className: "street-name", iconSize: [0, 0] });
      labels.addLayer(L.marker(middle, { icon, interactive: false, keyboard: false }));
    }
  };
  map.on("moveend", place);
  place();
}

// The streets in grey, framed on `layers`. The Leaflet map is kept as `figure.map`.
function baseMap(figure, data, layers) {
  const map = L.map(figure.querySelector(".map"), {
    renderer: L.canvas({ tolerance: 6 }),
    zoomSnap: 0.1,
    maxZoom: 20,
    scrollWheelZoom: false,
  });
  figure.map = map;
  // The wheel scrolls the page until the reader turns to the map.
  map.on("focus mousedown", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  map.attributionControl.setPrefix("Leaflet").addAttribution("© OpenStreetMap contributors");
  L.control.scale({ imperial: false }).addTo(map);

  const streets = data.streets
    .filter(Boolean)
    .map((shape) => layerOf(shape, { color: "#dcdfe3", interactive: false }));
  const bounds = L.featureGroup(layers.length ? layers : streets).getBounds();
  const frame = () => {
    map.invalidateSize();
    if (bounds.isValid()) map.fitBounds(bounds, { padding: [16, 16], maxZoom: 18, animate: false });
    else map.fitWorld();
  };
  frame();
  matchMedia("print").addEventListener("change", frame);
  streets.forEach((street) => street.addTo(map));
  widenWithZoom(map, streets, 9, 1.5, 30);
  nameStreets(map, data.streets, data.names);
  return map;
}

function colouredMap(figure) {
  const data = dataOf(figure);
  const lines = [];
  const others = [];
  data.shapes.forEach((shape, i) => {
    if (!shape) return;
    const layer = layerOf(shape, { lineCap: "butt" });
    paint(layer, shape, data.colours[i]);
    layer.bindPopup(() => detailsTable(data.fields, data.details[i]));
    (shape.type.endsWith("LineString") ? lines : others).push(layer);
  });
  const map = baseMap(figure, data, [...lines, ...others]);
  [...lines, ...others].forEach((layer) => layer.addTo(map));
  widenWithZoom(map, lines, 4, 2.5, 10);
  figure.querySelector(".legends").append(legendOf(data.label, data.legend));
}

document.querySelectorAll(".coloured-map").forEach(colouredMap);
