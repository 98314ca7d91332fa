// The city under a map's results: ground, parks, water, buildings and streets.
"use strict";

const BACKGROUND = JSON.parse(document.getElementById("background").textContent) ?? {
  streets: [],
  names: [],
  areas: [],
};
// The credit takes a line at the bottom.
const FRAME_PADDING = { paddingTopLeft: [12, 12], paddingBottomRight: [12, 24] };

// All areas of one kind are a single layer, which draws far quicker than thousands would.
function areaLayer({ colour, sizes, steps }) {
  let [lon, lat, next] = [0, 0, 0];
  const corner = () => [(lon += steps[next++]), (lat += steps[next++])].map((v) => v * BACKGROUND.unit).reverse();
  const rings = sizes.map((size) => Array.from({ length: size }, corner));
  const look = { fillColor: colour, fillOpacity: 1, fillRule: "nonzero", stroke: false };
  return L.polygon(rings, { ...look, smoothFactor: 0.5, interactive: false });
}

function drawCity(map) {
  const areas = BACKGROUND.areas.filter(({ sizes }) => sizes.length).map(areaLayer);
  const lines = BACKGROUND.streets
    .filter((shape) => shape?.type === "LineString")
    .map((shape) => L.GeoJSON.coordsToLatLngs(shape.coordinates));
  const streets = L.polyline(lines, { color: areas.length ? "#fff" : "#dcdfe3", interactive: false });
  [...areas, streets].forEach((layer) => layer.addTo(map));
  widenWithZoom(map, [streets], 11, 2, 34);
}

// Gives the map the shape of `bounds`, and shows them whole. It does so again when its size changes.
function frame(map, bounds) {
  if (!bounds.isValid()) return map.fitWorld();
  const size = map.project(bounds.getSouthEast(), 18).subtract(map.project(bounds.getNorthWest(), 18));
  map.getContainer().style.setProperty("--aspect", Math.min(2, Math.max(0.55, size.x / size.y || 1)));
  let framed = "";
  const view = () => `${map.getZoom()} ${map.getCenter()}`;
  const fit = () => {
    map.invalidateSize({ pan: false });
    map.fitBounds(bounds, { ...FRAME_PADDING, maxZoom: 18, animate: false });
    framed = view();
  };
  fit();
  matchMedia("print").addEventListener("change", fit);
  // A reader who has moved the map keeps that view.
  new ResizeObserver(() => (view() === framed ? fit() : map.invalidateSize())).observe(map.getContainer());
}

// A map of the city, framed on `layers`. The Leaflet map is kept as `figure.map`.
function baseMap(figure, layers, { wholeCity = false, ...options } = {}) {
  const map = L.map(figure.querySelector(".map"), {
    renderer: L.canvas({ tolerance: 6 }),
    zoomSnap: 0.05,
    maxZoom: 20,
    scrollWheelZoom: false,
    trackResize: false,
    ...options,
  });
  figure.map = map;
  // The wheel scrolls the page until the reader turns to the map.
  map.on("focus mousedown", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  map.attributionControl.setPrefix("Leaflet").addAttribution("© OpenStreetMap contributors");
  L.control.scale({ imperial: false }).addTo(map);

  const streets = wholeCity || !layers.length ? BACKGROUND.streets.filter(Boolean).map((s) => layerOf(s)) : [];
  frame(map, L.featureGroup([...layers, ...streets]).getBounds());
  drawCity(map);
  figure.markers = layers.filter((layer) => layer instanceof L.CircleMarker || layer instanceof L.Polygon);
  figure.placeNames = nameStreets(map, BACKGROUND, () => figure.markers);
  return map;
}
