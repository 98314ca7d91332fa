// Street names. Each is written once, beside its street, where it covers no marker and no other name.
"use strict";

const NAME = { letterPx: 6.4, heightPx: 14, shortestStretchPx: 30, most: 60 };

// The straight stretches of the named streets, longest first.
function namedStretches({ streets, names }) {
  const stretches = streets.flatMap((shape, i) => {
    if (!names[i] || shape?.type !== "LineString") return [];
    const points = L.GeoJSON.coordsToLatLngs(shape.coordinates);
    return points.slice(1).map((to, j) => ({
      name: names[i],
      ends: [points[j], to],
      metres: to.distanceTo(points[j]),
    }));
  });
  return stretches.sort((a, b) => b.metres - a.metres);
}

// The space that a name takes, as the line through its middle, on each side of the stretch.
function placesBeside(from, to, name, liftPx) {
  const angle = Math.atan((to.y - from.y) / (to.x - from.x));
  const along = L.point(Math.cos(angle), Math.sin(angle));
  const half = along.multiplyBy((NAME.letterPx * name.length) / 2);
  return [liftPx, -liftPx].map((lift) => {
    const at = from.add(to).divideBy(2).add([along.y * lift, -along.x * lift]);
    return { at, angle, from: at.subtract(half), to: at.add(half) };
  });
}

function gapTo(place, point) {
  return L.LineUtil.pointToSegmentDistance(point, place.from, place.to);
}

function touches(place, other) {
  const steps = Math.ceil(other.from.distanceTo(other.to) / NAME.heightPx);
  const step = other.to.subtract(other.from).divideBy(steps);
  const points = Array.from({ length: steps + 1 }, (_, i) => other.from.add(step.multiplyBy(i)));
  return points.some((point) => gapTo(place, point) < 1.3 * NAME.heightPx);
}

function circleAround(map, marker) {
  const onScreen = (place) => map.latLngToContainerPoint(place);
  if (marker.getRadius) return { at: onScreen(marker.getLatLng()), radiusPx: Math.SQRT2 * marker.getRadius() };
  const bounds = marker.getBounds();
  const at = onScreen(bounds.getCenter());
  return { at, radiusPx: at.distanceTo(onScreen(bounds.getNorthEast())) };
}

function nameLabel(map, name, { at, angle }) {
  const text = element("span", "", name);
  text.style.transform = `translate(-50%, -50%) rotate(${angle}rad)`;
  const icon = L.divIcon({ html: text, className: "street-name", iconSize: [0, 0] });
  return L.marker(map.containerPointToLatLng(at), { icon, pane: "names", interactive: false, keyboard: false });
}

// `markers()` lists the points and areas to keep clear. Moving vehicles are drawn above the names instead.
// Returns the function that places the names again.
function nameStreets(map, background, markers) {
  map.createPane("names").style.cssText = "z-index: 415; pointer-events: none";
  const stretches = namedStretches(background);
  const labels = L.layerGroup().addTo(map);
  const place = () => {
    labels.clearLayers();
    const view = L.bounds([NAME.heightPx, NAME.heightPx], map.getSize().subtract([NAME.heightPx, 2 * NAME.heightPx]));
    const taken = markers().map((marker) => circleAround(map, marker));
    const placed = new Map();
    const isFree = (spot) =>
      view.contains(spot.from) &&
      view.contains(spot.to) &&
      taken.every(({ at, radiusPx }) => gapTo(spot, at) > radiusPx + NAME.heightPx / 2 + 2) &&
      ![...placed.values()].some((other) => touches(spot, other));
    for (const { name, ends } of stretches) {
      if (placed.has(name)) continue;
      const [from, to] = ends.map((point) => map.latLngToContainerPoint(point));
      if (from.distanceTo(to) < NAME.shortestStretchPx || placed.size === NAME.most) break;
      const spot = placesBeside(from, to, name, pixels(map, 7, 4, 22) + NAME.heightPx / 2).find(isFree);
      if (!spot) continue;
      placed.set(name, spot);
      labels.addLayer(nameLabel(map, name, spot));
    }
  };
  map.on("moveend", place);
  place();
  return place;
}
