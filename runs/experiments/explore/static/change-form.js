// From the form and the picked places to [[policy]] tables.
"use strict";

const typed = (id) => byId(id).value.trim();

// A decimal comma is read too. Anything unclear, such as 1,000, goes as text and is refused.
function numberIn(id) {
  const text = typed(id).replace("−", "-");
  return /^[-+]?(\d+,\d{1,2}|\d*\.?\d+)$/.test(text) ? Number(text.replace(",", ".")) : text;
}

function parkingWhere(picking) {
  const where = picking.where();
  const kinds = typed("kind").split(" ").filter(Boolean);
  if (kinds.length && !picking.picked().some(({ kind }) => kinds.includes(kind))) {
    throw new Fault("None of the picked places is of this kind.", { field: "where.kind" });
  }
  return kinds.length ? { ...where, kind: kinds } : where;
}

const during = () => (typed("hours") ? { hours: typed("hours") } : {});

// For each choice in the form, the tables that it makes.
const TABLES = {
  price(picking) {
    const where = parkingWhere(picking);
    const price = { where, [typed("price-how")]: numberIn("price"), ...during() };
    if (!byId("else-free").checked || byId("else-free").disabled) return [price];
    if (!price.hours) throw new Fault("Give the hours in which the price holds.", { field: "hours" });
    return [{ where, fee_per_h: 0 }, price];
  },
  limit: (picking) => [{ where: parkingWhere(picking), max_stay_min: numberIn("limit"), ...during() }],
  use(picking) {
    const some = typed("some-spaces") ? { spaces: numberIn("some-spaces") } : {};
    return [{ where: parkingWhere(picking), use: typed("use"), ...some, ...during() }];
  },
  spaces: (picking) => [{ where: parkingWhere(picking), [typed("spaces-how")]: numberIn("spaces") }],
  garage(picking) {
    const garage = { facility: typed("garage-name"), capacity: numberIn("garage-spaces"), ...picking.position() };
    return [{ new: garage, fee_per_h: numberIn("garage-price") }];
  },
  lane: (picking) => [{ where: picking.whereOnStreets(), bus_lane: typed("lane"), ...during() }],
};

// The id of the field beside which a fault belongs.
function fieldOf({ field = "" }) {
  const fields = [...byId("change").querySelectorAll("[data-keys]")].filter((one) => !one.closest("[hidden]"));
  const own = field && fields.find((one) => one.dataset.keys.split(" ").includes(field));
  return own?.id ?? (/^(where|new)/.test(field) ? "picked" : "change");
}

function setUpForm(picking, add) {
  const moneyLabel = byId("price").labels[0].textContent;
  const showFields = () => {
    const what = typed("what");
    for (const part of document.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").includes(what);
    byId("price").labels[0].textContent = typed("price-how") === "fee_factor" ? "Factor" : moneyLabel;
    byId("else-free").disabled = typed("price-how") !== "fee_per_h";
    if (what === "lane" && picking.tool !== "area") document.querySelector("[name=tool][value=street]").checked = true;
    picking.wantsSpot = what === "garage";
    picking.show();
  };
  for (const id of ["what", "price-how"]) byId(id).addEventListener("change", () => (clearFaults(), showFields()));
  byId("change").addEventListener("submit", action(fieldOf, async () => {
    await add(TABLES[typed("what")](picking));
    picking.clear();
  }));
  showFields();
}
