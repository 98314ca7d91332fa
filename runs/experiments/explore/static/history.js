// The list of changes, with undo and redo. It outlives a reload of the page.
"use strict";

class Changes {
  policies = [];
  earlier = [];
  later = [];

  // `onChange` gets the server's account of the city under the new list.
  constructor(run, onChange) {
    Object.assign(this, { run, onChange });
    const undo = action("changes", () => this.move(this.earlier, this.later));
    const redo = action("changes", () => this.move(this.later, this.earlier));
    byId("undo").addEventListener("click", undo);
    byId("redo").addEventListener("click", redo);
    document.addEventListener("keydown", (event) => {
      const typing = event.target.matches("input:not([type])");
      if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !typing) {
        (event.shiftKey ? redo : undo)(event);
      }
    });
  }

  async restore() {
    const policies = JSON.parse(sessionStorage.getItem(this.run)) ?? [];
    this.show(await ask("changes", { policies }).catch(() => ask("changes", { policies: [] })));
  }

  async add(tables) {
    this.accept(await ask("changes", { policies: [...this.policies, ...tables] }));
  }

  async remove(policy) {
    const policies = this.policies.filter((other) => other !== policy);
    if (policies.length === this.policies.length) return;
    const edited = await ask("changes", { policies }).catch(({ message }) => {
      throw new Fault(`This change cannot be removed while a later one needs it. ${message}`);
    });
    this.accept(edited);
    byId("undo").focus();
  }

  accept(edited) {
    this.earlier.push(this.policies);
    this.later.length = 0;
    this.show(edited);
  }

  async move(from, to) {
    if (!from.length) return;
    const edited = await ask("changes", { policies: from.at(-1) });
    from.pop();
    to.push(this.policies);
    this.show(edited);
  }

  show(edited) {
    this.policies = edited.policies;
    sessionStorage.setItem(this.run, JSON.stringify(this.policies));
    byId("changes").replaceChildren(...edited.words.map((words, i) => this.item(words, i)));
    byId("no-changes").hidden = this.policies.length > 0;
    setUsable("undo", this.earlier.length);
    setUsable("redo", this.later.length);
    this.onChange(edited);
  }

  item(words, index) {
    const [button, policy] = [element("button", "", "Remove"), this.policies[index]];
    button.setAttribute("aria-label", `Remove change ${index + 1}`);
    button.addEventListener("click", action("changes", () => this.remove(policy)));
    return element("li", "", element("div", "beside", element("span", "", words), button));
  }
}
