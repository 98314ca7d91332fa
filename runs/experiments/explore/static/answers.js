// The aggregate's estimate and the agents' effects, side by side.
"use strict";

const ASK_EVERY_S = 0.5;
const NO_MAPS = { parked: null, search: null };

class Answers {
  policies = [];
  job = null;
  isCancelled = false;
  // Counts the questions, so that a late answer to an earlier one is dropped.
  turn = 0;

  constructor(view) {
    this.view = view;
    this.rows = [...document.querySelectorAll("[data-measure]")];
    byId("cancel").addEventListener("click", action("changes", () => this.cancel()));
    byId("resume").addEventListener("click", () => this.followAgents());
  }

  async answer(policies) {
    this.policies = policies;
    const turn = ++this.turn;
    byId("answers").hidden = !policies.length;
    this.showEstimate(null);
    this.showAgents(null);
    this.showProgress({ state: "running", share_done: 0 });
    this.isCancelled = false;
    if (!policies.length) return this.cancel().catch(() => {});
    const failed = ({ message }) => ({ figures: {}, note: message });
    const estimate = await ask("estimate", { policies }).catch(failed);
    if (turn !== this.turn) return;
    this.showEstimate(estimate);
    if (this.isCancelled) this.showProgress({ state: "cancelled", share_done: 0 });
    else this.followAgents();
  }

  async followAgents() {
    const turn = ++this.turn;
    this.isCancelled = false;
    try {
      let job = await ask("agents", { policies: this.policies });
      this.job = job.number;
      if (this.isCancelled) await this.cancel();
      while (turn === this.turn) {
        if (job.answer) this.showAgents(job.answer);
        this.showProgress(job);
        if (job.state !== "running") break;
        await pause(ASK_EVERY_S);
        job = await ask(`agents/${job.number}?seen=${this.seenSeeds}`);
      }
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      if (turn === this.turn) this.showProgress({ state: "failed", share_done: 0, error: fault.message });
    }
  }

  // It may come before the job has a number, which then cancels itself.
  async cancel() {
    this.isCancelled = true;
    if (this.job) await ask(`agents/${this.job}/cancel`, {});
  }

  showEstimate(estimate) {
    for (const row of this.rows) {
      const figure = estimate?.figures[row.dataset.measure];
      row.querySelector(".estimate").textContent = figure ? `≈ ${figure}` : estimate ? "–" : "…";
    }
    byId("estimate-note").textContent = estimate?.note ?? "";
  }

  showAgents(answer) {
    const isFirst = !this.seenSeeds;
    this.seenSeeds = answer?.seeds.length ?? 0;
    for (const row of this.rows) {
      const { effect = "…", interval = "", clear = false } = answer?.figures[row.dataset.measure] ?? {};
      const parts = [element("span", clear ? "clear" : "", effect), element("small", "", interval)];
      row.querySelector(".agents").replaceChildren(...parts);
    }
    const items = (lines = []) => lines.map((line) => element("li", "", line));
    byId("cautions").replaceChildren(...items(answer?.warnings));
    byId("cautions").hidden = !answer?.warnings.length;
    byId("in-words").querySelector("ul").replaceChildren(...items(answer?.findings));
    byId("in-words").hidden = !answer?.findings.length;
    byId("by-seed").hidden = !answer;
    if (answer) byId("by-seed").querySelector("div").replaceChildren(this.seedTable(answer));
    this.view.offer(answer?.maps ?? NO_MAPS);
    if (answer && isFirst) this.view.show("parked");
  }

  seedTable({ seeds, figures }) {
    const line = (tag, label, cells) =>
      element("tr", "", element("th", "", label), ...cells.map((cell) => element(tag, "number", cell)));
    const lines = this.rows.map((row) =>
      line("td", row.querySelector("th").firstChild.textContent, figures[row.dataset.measure].by_seed),
    );
    return element("table", "", element("thead", "", line("th", "Seed", seeds)), element("tbody", "", ...lines));
  }

  showProgress(job) {
    const hadFocus = [byId("cancel"), byId("resume")].includes(document.activeElement);
    byId("progress").value = job.share_done;
    byId("progress").hidden = job.state === "finished";
    byId("cancel").hidden = job.state !== "running";
    byId("resume").hidden = !["cancelled", "failed"].includes(job.state);
    if (hadFocus) byId(job.state === "running" ? "cancel" : "resume").focus();
    const note = this.noteOn(job);
    // A screen reader says the note again each time that it is written.
    if (byId("agents-note").firstChild?.textContent === note) return;
    byId("agents-note").replaceChildren(note);
    if (job.state !== "finished") return;
    const link = Object.assign(element("a", "", "Open the report"), { href: `agents/${job.number}/report`, target: "_blank" });
    byId("agents-note").append(link);
  }

  noteOn({ state, seeds, error, folder }) {
    const done = this.seenSeeds ? `${this.seenSeeds} of ${seeds} seeds have finished.` : "No seed has finished.";
    const alone = this.seenSeeds === 1 ? " One seed gives no interval, and may be far off." : "";
    return {
      running: `The agents are adapting. ${done}${alone}`,
      cancelled: `Cancelled. ${done}${alone}`,
      failed: `The agents could not finish. ${error}`,
      finished: `Finished on ${counted(seeds ?? 0, "seed")}, and kept in ${folder}. `,
    }[state];
  }
}
