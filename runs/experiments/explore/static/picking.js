// What the planner has picked: facilities, whole streets or an area, or the spot of a new garage.
"use strict";

const MAX_CORNERS = 200;
const PROMPTS = {
  facility: "Click a curb face or a garage on the map.",
  street: "Click a street on the map.",
  area: "Click the corners of an area on the map.",
  spot: "Click the garage's entrance on the map, or name its street.",
};

const plainName = (name) => name.normalize("NFKC").toLowerCase().trim().replace(/\s+/g, " ");
const withoutAccents = (name) => plainName(name).normalize("NFD").replace(/\p{M}/gu, "");
const toggle = (set, item) => set.delete(item) || set.add(item);

// By the even-odd rule, as the server reads an area whose sides cross.
function isInside([x, y], corners) {
  const crossings = corners.filter(([x1, y1], i) => {
    const [x2, y2] = corners.at(i - 1);
    return y1 > y !== y2 > y && x < x1 + ((x2 - x1) * (y - y1)) / (y2 - y1);
  });
  return crossings.length % 2 === 1;
}

class Picking {
  facilities = [];
  names = new Map();
  wantsSpot = false;

  constructor(view) {
    this.view = view;
    const { map } = view;
    map.on("click", ({ latlng }) => this.pickAt(latlng));
    map.getContainer().addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target === map.getContainer()) this.pickAt(map.getCenter());
    });
    document.querySelector(".tools").addEventListener("change", () => this.show());
    byId("by-name").addEventListener("submit", action("place", () => this.pickByName(byId("place").value)));
    byId("unpick").addEventListener("click", () => this.clear());
    this.clear();
  }

  get tool() {
    return this.wantsSpot ? "spot" : document.querySelector("[name=tool]:checked").value;
  }

  // The city's facilities as the changes so far have left them.
  offer({ facilities, prices }) {
    this.facilities = facilities.facility.map((id, i) => ({
      id,
      ...Object.fromEntries(["name", "street", "kind", "middle"].map((key) => [key, facilities[key][i]])),
      shape: prices.shapes[i],
      spaces: prices.spaces[i],
    }));
    const streets = [...BACKGROUND.names, ...facilities.street].filter(Boolean);
    this.names = new Map(streets.map((street) => [street, { street }]));
    for (const { id, name, street, kind, spaces } of this.facilities.filter((one) => one.kind !== "curb")) {
      const label = `${name || kind}, ${street || "no street"} (${counted(spaces, "space")})`;
      this.names.set(this.names.has(label) ? `${label}, ${id}` : label, { id });
    }
    byId("places").replaceChildren(...[...this.names.keys()].sort().map((name) => new Option("", name)));
    this.ids = new Set(this.facilities.map(({ id }) => id).filter((id) => this.ids.has(id)));
    this.show();
  }

  clear() {
    Object.assign(this, { ids: new Set(), streets: new Set(), corners: [], spot: null });
    this.show();
  }

  picked() {
    return this.facilities.filter(
      ({ id, street, middle }) => this.ids.has(id) || this.streets.has(street) || isInside(middle, this.corners),
    );
  }

  pickAt(place) {
    clearFaults();
    const { map } = this.view;
    const point = map.latLngToLayerPoint(place);
    const lonLat = [place.lng, place.lat].map((degrees) => Number(degrees.toFixed(6)));
    if (this.tool === "spot") {
      this.clear();
      this.spot = lonLat;
    } else if (this.tool === "area") {
      if (!this.corners.length) this.clear();
      if (this.corners.length < MAX_CORNERS) this.corners.push(lonLat);
    } else if (this.tool === "street") {
      const row = nearest(map, point, BACKGROUND.streets);
      if (BACKGROUND.names[row]) this.toggleStreet(BACKGROUND.names[row]);
      else if (row >= 0) showFault("picked", "This street has no name. Draw an area around it.");
    } else {
      const one = this.facilities[nearest(map, point, this.facilities.map(({ shape }) => shape))];
      if (one) this.toggleFacility(one);
    }
    this.show();
  }

  // A policy has one area, or streets, or facilities. So a mix becomes a list of its facilities.
  asList() {
    Object.assign(this, { ids: new Set(this.picked().map(({ id }) => id)), streets: new Set(), corners: [] });
  }

  toggleStreet(street) {
    if (this.corners.length) this.asList();
    toggle(this.streets, street);
  }

  toggleFacility({ id, street }) {
    if (this.corners.length || this.streets.has(street)) this.asList();
    toggle(this.ids, id);
  }

  pickByName(typed) {
    if (!typed.trim()) throw new Fault("Type a name first.");
    const names = [...this.names.keys()];
    const exact = names.filter((name) => plainName(name) === plainName(typed));
    const alike = names.filter((name) => withoutAccents(name).includes(withoutAccents(typed)));
    if (!exact.length && alike.length !== 1) {
      const mend = alike.length ? `Did you mean ${alike.slice(0, 3).join(" or ")}?` : "Check its spelling.";
      throw new Fault(`No street or garage has exactly this name. ${mend}`);
    }
    const { street, id } = this.names.get(exact[0] ?? alike[0]);
    if (this.wantsSpot) this.clear();
    if (this.corners.length) this.asList();
    if (street) this.streets.add(street);
    else this.ids.add(id);
    byId("place").value = "";
    this.show();
    this.view.reveal(this.view.outlined.picked);
  }

  // The `where` of a change to parking.
  where() {
    const picked = this.picked();
    if (!picked.length) throw new Fault("Pick some parking first.", { field: "where" });
    if (this.corners.length) return { polygon: this.corners };
    if (this.ids.size) return { facilities: picked.map(({ id }) => id) };
    return { streets: [...new Set(picked.map(({ street }) => street))] };
  }

  // The `where` of a bus lane.
  whereOnStreets() {
    if (this.corners.length > 2) return { polygon: this.corners };
    if (this.streets.size && !this.ids.size) return { streets: [...this.streets] };
    throw new Fault("For a bus lane, pick whole streets or draw an area.", { field: "where" });
  }

  // The keys of `new` that say where it is.
  position() {
    if (this.spot) return { at: this.spot };
    if (this.streets.size === 1) return { street: [...this.streets][0] };
    throw new Fault(PROMPTS.spot, { field: "where" });
  }

  show() {
    const picked = this.wantsSpot ? [] : this.picked();
    const streets = BACKGROUND.streets.filter((_, i) => this.streets.has(BACKGROUND.names[i]));
    const drawn = this.wantsSpot ? this.spot && [this.spot] : this.corners;
    const shapes = [...streets, ...this.shapeOf(drawn ?? [])];
    this.view.outline("picked", [...shapes.map((shape) => ({ shape })), ...picked]);
    byId("picked").textContent = this.inWords(picked);
    setUsable("unpick", this.view.outlined.picked.length);
  }

  shapeOf(corners) {
    if (corners.length < 2) return corners.map((coordinates) => ({ type: "Point", coordinates }));
    return [{ type: "Polygon", coordinates: [[...corners, corners[0]]] }];
  }

  inWords(picked) {
    const streets = [...this.streets].join(", ");
    if (this.wantsSpot) return this.spot ? "The entrance is marked." : streets || PROMPTS.spot;
    if (!picked.length && (streets || this.corners.length > 2)) return `${streets || "The area"}: no parking.`;
    if (!picked.length) return PROMPTS[this.tool];
    const faces = picked.filter(({ kind }) => kind === "curb").length;
    const others = picked.length - faces;
    const parts = [faces && counted(faces, "curb face"), others && `${others} off the street`].filter(Boolean);
    const spaces = counted(picked.reduce((sum, one) => sum + one.spaces, 0), "space");
    return `${streets && !this.ids.size ? `${streets}: ` : ""}${parts.join(" and ")}, with ${spaces}.`;
  }
}
