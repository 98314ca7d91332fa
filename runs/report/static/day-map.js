// The last simulated day on a map: occupancy, queues and a sample of cars, by the time of day.
"use strict";

const CHART = { width: 240, height: 78, left: 30, top: 5, bottom: 16, right: 8 };

function clock(seconds) {
  const pad = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${pad((seconds / 3600) % 24)}:${pad((seconds / 60) % 60)}`;
}

// The last index whose value is at most `value`, or -1.
function lastAtMost(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function runningSum(steps) {
  let total = 0;
  return steps.map((step) => (total += step));
}

// Calls `draw` only when `index` changes, so that playing stays smooth.
function onChange(draw) {
  let last = null;
  return (index) => {
    if (index !== last) draw((last = index));
  };
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

// A facility's cars over the day against its spaces. `mark(t)` moves the line for the time shown.
function dayCurve(data, occupied, capacity) {
  const { width, height, left, top, bottom, right } = CHART;
  const most = Math.max(capacity, ...occupied, 1);
  const x = (t) => left + ((width - left - right) * (t - data.start_s)) / (data.end_s - data.start_s);
  const y = (cars) => height - bottom - ((height - bottom - top) * cars) / most;
  const points = occupied.map((cars, i) => `${x(data.times_s[i])},${y(cars)}`);
  const outline = [`${x(data.start_s)},${y(0)}`, ...points, `${x(data.times_s.at(-1))},${y(0)}`];
  const now = svg("line", { class: "now", y1: top, y2: y(0) });
  const hours = [0, 6, 12, 18, 24].map((hour) => hour * 3600);
  const chart = svg(
    "svg",
    { class: "day-curve", viewBox: `0 0 ${width} ${height}`, role: "img" },
    svg("title", {}, "Cars parked here through the day"),
    svg("polygon", { points: outline.join(" ") }),
    svg("line", { class: "full", x1: left, x2: width - right, y1: y(capacity), y2: y(capacity) }),
    ...[0, capacity].map((n) => svg("text", { x: left - 4, y: y(n) + 3, "text-anchor": "end" }, n)),
    ...hours
      .filter((t) => t >= data.start_s && t < data.end_s)
      .map((t) => svg("text", { x: x(t), y: height - 3, "text-anchor": "middle" }, clock(t))),
    now,
  );
  return { chart, mark: (t) => ["x1", "x2"].forEach((end) => now.setAttribute(end, x(t))) };
}

function showParking(data, layers) {
  const { shapes, occupied, capacity, breaks, colours, closed, closed_colour } = data.parking;
  const draw = onChange((step) => {
    const hour = Math.floor(data.times_s[step] / 3600) % 24;
    layers.forEach((layer, i) => {
      const shut = (closed[i] >> hour) & 1 && !occupied[i][step];
      const colour = colours[lastAtMost(breaks, occupied[i][step] / capacity[i])];
      paint(layer, shapes[i], shut ? closed_colour : colour);
    });
  });
  return (t) => draw(Math.max(lastAtMost(data.times_s, t), 0));
}

// Queues and cars are SVG, because Chromium prints a canvas as opaque and so hides the map below.
function showQueues(data, map, group) {
  const pane = map.createPane("queues");
  pane.style.cssText = "z-index: 410; pointer-events: none";
  const renderer = L.svg({ pane: "queues" });
  let lines = [];
  const widen = () => lines.forEach((line) => line.setStyle({ weight: pixels(map, 5, 3, 16) }));
  map.on("zoomend", widen);
  const draw = onChange((hour) => {
    group.clearLayers();
    lines = (data.queues.by_hour[hour] ?? []).map(([link, level]) => {
      const look = { renderer, color: data.queues.colours[level], lineCap: "butt" };
      return layerOf(BACKGROUND.streets[link], { ...look, interactive: false }).addTo(group);
    });
    widen();
  });
  return (t) => draw(Math.floor(t / 3600));
}

// Returns the function that lists where the vehicles on the road are at a time.
function vehicles({ origin, unit, drives }) {
  const tracks = drives.map(([t, x, y, searching]) => ({
    t: runningSum(t),
    x: runningSum(x),
    y: runningSum(y),
    searching,
  }));
  return (now) =>
    tracks
      .filter(({ t }) => now >= t[0] && now < t.at(-1))
      .map(({ t, x, y, searching }) => {
        const i = lastAtMost(t, now);
        const along = (v) => (v[i] + ((v[i + 1] - v[i]) * (now - t[i])) / (t[i + 1] - t[i])) * unit;
        const place = [origin[1] + along(y), origin[0] + along(x)];
        return { place, searches: i >= searching[0] && i < searching[1] };
      });
}

function showCars(data, map, group) {
  map.createPane("cars").style.cssText = "z-index: 420; pointer-events: none";
  const renderer = L.svg({ pane: "cars" });
  const { colours } = data.cars;
  const at = vehicles(data.cars);
  const looks = [
    { radius: 3.5, weight: 1, color: "#fff", fillColor: colours[0], fillOpacity: 1 },
    { radius: 5.5, weight: 1.5, color: "#fff", fillColor: colours[1], fillOpacity: 1 },
  ];
  return (now) => {
    group.clearLayers();
    for (const { place, searches } of at(now)) {
      L.circleMarker(place, { ...looks[+searches], renderer, interactive: false }).addTo(group);
    }
  };
}

// A bus is a ring, so that it differs from a car in shape as well as in colour.
function showBuses(data, map, group) {
  if (!data.buses) return () => {};
  map.createPane("lanes").style.cssText = "z-index: 405; pointer-events: none";
  map.createPane("buses").style.cssText = "z-index: 430; pointer-events: none";
  const { colour, lanes, lane_hours, lane_colour } = data.buses;
  const [moving, open] = [L.layerGroup().addTo(group), L.layerGroup().addTo(group)];
  const ring = { radius: 4.5, weight: 3.5, color: colour, fillColor: "#fff", fillOpacity: 1 };
  const look = { ...ring, renderer: L.svg({ pane: "buses" }), className: "bus", interactive: false };
  const lane = { renderer: L.svg({ pane: "lanes" }), color: lane_colour, weight: 2, dashArray: "5 4", interactive: false };
  const drawLanes = onChange((hour) => {
    open.clearLayers();
    lanes.forEach((shape, i) => (lane_hours[i] >> hour) & 1 && layerOf(shape, lane).addTo(open));
  });
  const at = vehicles(data.buses);
  return (now) => {
    drawLanes(Math.floor(now / 3600) % 24);
    moving.clearLayers();
    at(now).forEach(({ place }) => L.circleMarker(place, look).addTo(moving));
  };
}

// Opens a popup on a click. Returns the function that keeps an open one in step with the time.
function showDetails(data, map, time) {
  let update = () => {};
  const parkingDetails = (i) => {
    const { fields, details, occupied, capacity } = data.parking;
    const content = detailsTable(fields, details[i]);
    const { chart, mark } = dayCurve(data, occupied[i], capacity[i]);
    const line = element("p", "taken");
    content.append(line, chart);
    update = (t) => {
      const cars = occupied[i][Math.max(lastAtMost(data.times_s, t), 0)];
      line.textContent = `At ${clock(t)}, ${cars} of ${capacity[i]} taken`;
      mark(t);
    };
    update(time());
    return content;
  };
  map.on("click", ({ layerPoint, latlng }) => {
    const facility = nearest(map, layerPoint, data.parking.shapes);
    const link = facility < 0 ? nearest(map, layerPoint, BACKGROUND.streets) : -1;
    if (facility >= 0) map.openPopup(parkingDetails(facility), latlng);
    else if (link >= 0) map.openPopup(detailsTable(data.links.fields, data.links.details[link]), latlng);
  });
  return (t) => update(t);
}

function showTotals(data, figure) {
  const { times_s, lines } = data.totals;
  return (t) => {
    figure.querySelector(".clock").textContent = clock(t);
    figure.querySelector(".totals").textContent = lines[Math.max(lastAtMost(times_s, t), 0)] ?? "";
  };
}

function player(figure, data, draw) {
  const [slider, button, pace] = ["[type=range]", ".play", "select"].map((s) => figure.querySelector(s));
  let [time, frame] = [data.first_s, null];
  const go = (t) => {
    slider.value = time = t;
    slider.setAttribute("aria-valuetext", clock(t));
    draw(t);
  };
  const tick = (before) => (now) => {
    const next = time + (Math.min(now - (before ?? now), 200) / 1000) * pace.value;
    go(next < data.end_s ? next : data.start_s);
    frame = requestAnimationFrame(tick(now));
  };
  button.addEventListener("click", () => {
    frame = frame === null ? requestAnimationFrame(tick(null)) : (cancelAnimationFrame(frame), null);
    button.textContent = frame === null ? "Play" : "Pause";
  });
  slider.addEventListener("input", () => go(Number(slider.value)));
  go(time);
}

function dayMap(figure) {
  const data = dataOf(figure);
  const layers = data.parking.shapes.map((shape, i) => facilityLayer(shape, data.parking.capacity[i]));
  const map = baseMap(figure, layers, { wholeCity: true });
  const groups = { parking: L.layerGroup(layers) };
  for (const name of ["queues", "cars", "buses"]) groups[name] = L.layerGroup();
  figure.groups = groups;
  Object.values(groups).forEach((group) => group.addTo(map));
  widenWithZoom(map, layers.filter((layer) => layer instanceof L.Polyline), ...CURB_WIDTH);
  for (const box of figure.querySelectorAll("[type=checkbox]")) {
    box.addEventListener("change", () => map[box.checked ? "addLayer" : "removeLayer"](groups[box.name]));
  }
  let shown = data.first_s;
  const parts = [
    showParking(data, layers),
    showQueues(data, map, groups.queues),
    showCars(data, map, groups.cars),
    showBuses(data, map, groups.buses),
    showDetails(data, map, () => shown),
    showTotals(data, figure),
  ];
  player(figure, data, (t) => parts.forEach((draw) => draw((shown = t))));
  const legends = data.legends.map(([title, swatches]) => legendOf(title, { swatches }));
  figure.querySelector(".legends").prepend(...legends);
}

document.querySelectorAll(".day-map").forEach(dayMap);
