// The map: one of several views of the parking, with outlines round what is picked or changed.
"use strict";

const OUTLINES = {
  changed: { label: "changed", colour: "#22272e", widerPx: 2.5 },
  picked: { label: "picked", colour: "#f5327a", widerPx: 6 },
};

class CityView {
  views = {};
  outlined = { changed: [], picked: [] };
  lines = [];

  constructor(figure, occupancy) {
    this.figure = figure;
    this.map = baseMap(figure, [], { keyboardPanDelta: 16 });
    this.map.doubleClickZoom.disable();
    this.outlines = L.layerGroup().addTo(this.map);
    this.features = L.featureGroup().addTo(this.map);
    this.map.on("zoomend", () => this.drawOutlines());
    byId("view").addEventListener("change", () => this.show(byId("view").value));
    this.offer({ occupancy });
  }

  // Views by name. One whose data is null can no longer be chosen.
  offer(views) {
    Object.assign(this.views, views);
    for (const option of byId("view").options) option.disabled = !this.views[option.value];
    const shown = byId("view").value;
    if (shown in views) this.show(views[shown] ? shown : "occupancy");
  }

  show(name) {
    const data = this.views[name];
    const { lines, others } = colouredLayers(data);
    byId("view").value = name;
    this.lines = lines;
    this.features.clearLayers();
    for (const layer of [...lines, ...others]) {
      this.features.addLayer(layer.bindTooltip(layer.details, { sticky: true, opacity: 1 }));
    }
    const swatches = Object.values(OUTLINES).map(({ label, colour }) => [label, colour]);
    const legends = [legendOf(data.label, data.legend), legendOf("Outlines", { swatches })];
    this.figure.querySelector(".legends").replaceChildren(...legends);
    this.figure.querySelector("figcaption").textContent = data.caption;
    this.figure.markers = others;
    this.figure.placeNames();
    this.drawOutlines();
  }

  // Each place has a `shape`, and perhaps `spaces`. `kind` is a key of `OUTLINES`.
  outline(kind, places) {
    this.outlined[kind] = places;
    this.drawOutlines();
  }

  drawOutlines() {
    const weight = pixels(this.map, ...CURB_WIDTH);
    this.lines.forEach((line) => line.setStyle({ weight }));
    this.outlines.clearLayers();
    for (const [kind, { colour, widerPx }] of Object.entries(OUTLINES)) {
      for (const { shape, spaces = 100 } of this.outlined[kind]) {
        const widths = { Point: 2 + widerPx, Polygon: 2 };
        const look = { color: colour, weight: widths[shape.type] ?? weight + widerPx, fillOpacity: 0.08 };
        this.outlines.addLayer(facilityLayer(shape, spaces).setStyle(look));
      }
    }
    this.features.bringToFront();
  }

  // Brings some places into view, unless they are there already.
  reveal(places) {
    const bounds = L.featureGroup(places.map(({ shape }) => layerOf(shape))).getBounds();
    if (!bounds.isValid() || this.map.getBounds().contains(bounds)) return;
    this.map.fitBounds(bounds, { maxZoom: this.map.getZoom(), ...FRAME_PADDING });
  }
}
