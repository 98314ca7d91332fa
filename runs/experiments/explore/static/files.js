// Saving the changes on the server, and opening them or a file.
"use strict";

function setUpFiles(changes, names) {
  const list = (saved) => byId("saved").replaceChildren(...saved.map((name) => new Option(name, name)));
  const save = (replace) => async () => {
    byId("saved-as").replaceChildren();
    const sent = { policies: changes.policies, name: byId("name").value, replace };
    const { file, command, saved } = await ask("save", sent).catch((fault) => {
      byId("replace").hidden = !fault.taken;
      throw fault;
    });
    byId("replace").hidden = true;
    byId("saved-as").append(`Saved as ${file}. This command gives the agents' answer again:`, element("code", "", command));
    list(saved);
    byId("saved").value = sent.name.trim();
    if (replace) byId("name").focus();
  };
  byId("save").addEventListener("submit", action("name", save(false)));
  byId("replace").addEventListener("click", action("name", save(true)));
  byId("name").addEventListener("input", () => (byId("replace").hidden = true));
  byId("open").addEventListener("submit", action("saved", async () => {
    if (!byId("saved").value) throw new Fault("Nothing has been saved yet.");
    changes.accept(await ask(`saved?${new URLSearchParams({ name: byId("saved").value })}`));
    byId("name").value = byId("saved").value;
  }));
  byId("file").addEventListener("change", action("file", async () => {
    const [file] = byId("file").files;
    byId("file").value = "";
    if (file) changes.accept(await ask("open", file));
  }));
  list(names);
}
