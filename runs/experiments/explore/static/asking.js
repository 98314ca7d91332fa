// Talking to the server, and showing what it finds wrong.
"use strict";

const MAX_REQUEST_BYTES = 1_000_000;

const byId = (id) => document.getElementById(id);
const pause = (seconds) => new Promise((done) => setTimeout(done, 1000 * seconds));
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

// Bad input. Its `field` is a policy's key, where the server knows which.
class Fault extends Error {
  constructor(message, facts = {}) {
    super(message);
    Object.assign(this, facts);
  }
}

// With `content` it is a POST: of a file as it is, or else as JSON.
async function ask(path, content) {
  const asJson = content && !(content instanceof Blob);
  const body = asJson ? new Blob([JSON.stringify(content)], { type: "application/json" }) : content;
  if (body?.size >= MAX_REQUEST_BYTES) throw new Fault("This is too large. Policies can have 1 MB in all.");
  const response = await fetch(path, body && { method: "POST", body }).catch(() => null);
  byId("offline").hidden = response !== null;
  if (!response) throw new Fault("The server does not answer.");
  const answer = await response.json().catch(() => ({ message: response.statusText }));
  if (!response.ok) throw new Fault(answer.message, answer);
  return answer;
}

function clearFaults() {
  document.querySelectorAll(".fault").forEach((line) => line.replaceChildren());
  document.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
}

function showFault(id, message) {
  byId(`${id}-fault`).textContent = message;
  byId(`${id}-fault`).scrollIntoView({ block: "nearest" });
  if (!byId(id).matches("input, select")) return;
  byId(id).setAttribute("aria-invalid", "true");
  byId(id).focus();
}

// A handler whose faults appear beside `where`, which is an id or a function that finds one.
// Handlers run one after another, so that each sees what the one before it has changed.
let lastAction = Promise.resolve();
function action(where, act) {
  return (event) => {
    event?.preventDefault();
    lastAction = lastAction.then(clearFaults).then(act).catch((fault) => {
      if (!(fault instanceof Fault)) return reportError(fault);
      showFault(typeof where === "string" ? where : where(fault), fault.message);
    });
  };
}

// A disabled button would drop the keyboard's focus.
function setUsable(id, usable) {
  byId(id).setAttribute("aria-disabled", String(!usable));
}
