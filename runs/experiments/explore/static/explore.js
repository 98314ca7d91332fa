// Joins the parts of the page.
"use strict";

const START = JSON.parse(byId("start").textContent);
const view = new CityView(byId("city"), START.occupancy);
const picking = new Picking(view);
const answers = new Answers(view);
const changes = new Changes(START.run, (edited) => {
  picking.offer(edited);
  view.offer({ prices: edited.prices });
  view.outline("changed", edited.changed);
  byId("saved-as").replaceChildren();
  answers.answer(edited.policies);
});

setUpForm(picking, (tables) => changes.add(tables));
setUpFiles(changes, START.saved);
action("changes", () => changes.restore())();
