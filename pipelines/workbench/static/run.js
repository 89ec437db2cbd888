// The runs under way, waiting and done.

import { button, empty, fill, h, refill } from "./dom.js";
import { gap, money } from "./numbers.js";
import { problem } from "./problems.js";
import { ask } from "./server.js";
import { STATUS, beat, link, on, session } from "./session.js";

const STAGES = [
  ["Reading", /^(starting|reading)/],
  ["Checking", /^checking/],
  ["Searching", /^(building|reusing|groups|solving)/],
  ["Auditing", /^auditing/],
  ["Analysing", /^(?!publishing|writing)/],
  ["Storing", /./],
];
const ORDER = { running: 0, waiting: 1, ended: 2 };

export function run(fields, signal) {
  const [page, cards] = [h("div.page"), new Map()];
  on("pulse", signal, () => {
    const all = session.pulse.jobs;
    const jobs = [...all].sort((a, b) => ORDER[a.state] - ORDER[b.state] || (a.state === "ended" ? b.ended - a.ended : 0));
    for (const job of jobs) {
      if (!cards.has(job.id)) cards.set(job.id, [h("section.card.job", { "aria-label": `Run of ${job.name}` }), h("dl.tiles")]);
      const [card, tiles] = cards.get(job.id);
      const stage = STAGES.findIndex(([, pattern]) => pattern.test(job.stage));
      refill(card, [job.state, stage, job.stopping, job.decisions, job.status, job.best === null, job.settled], () => parts(job, stage, tiles));
      fill(tiles, job.seconds !== null && figures(job).map(([title, value]) => h("div", h("dt", title), h("dd", value))));
    }
    refill(page, jobs.map((job) => job.id), () =>
      jobs.length ? [jobs.map((job) => cards.get(job.id)[0]), h("p.soft", "Runs go one after another, and go on if you close this tab.")]
        : empty("Nothing is being planned", "Open a scenario and press Plan. Its run shows here, and goes on if you close this tab.", h("a.button", { href: link("scenarios") }, "Choose a scenario")));
  });
  return page;
}

function figures(job) {
  const goal = { profit: "profit", proximity: "closeness", co2: "CO2", hedge: "net cost over the futures" }[job.goal] ?? "cost";
  const seconds = Math.floor(job.seconds);
  const time = ["Time", seconds < 60 ? `${seconds} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`];
  if (job.state === "ended" && !job.decisions.length) return [];
  const title = job.decisions.length ? `The plan's ${goal}` : `Best ${goal} so far`;
  const proof = job.gap === null ? "not known" : job.gap > 10 ? "very wide" : gap(job.gap);
  return [[title, job.best === null ? "no plan yet" : money(job.best, ["closeness", "CO2"].includes(goal) ? "" : job.currency)], ["Proven gap", proof], time];
}

function parts(job, stage, tiles) {
  const stop = (keep) => async () => {
    await ask("stop", { job: job.id, keep });
    await beat();
  };
  const [words, tone] = job.status ? STATUS[job.status] : [job.state === "waiting" ? "Waiting" : job.stopping ? "Stopping" : "Planning", "busy"];
  const hasPlan = ["optimal", "feasible"].includes(job.status);
  const own = { scenario: job.scenario };
  const isRunning = job.state === "running";
  return [
    h("div.heading", h("h2", job.name), h(`span.chip.${tone}`, words), h("div.actions.grow",
      isRunning && button(job.decisions.length ? "Stop and keep this plan" : "Stop and keep the best plan", stop(true), { disabled: Boolean(job.stopping) || stage < 2 }),
      job.state !== "ended" && !job.decisions.length && button("Cancel", stop(false), { disabled: job.stopping === "cancel" }),
      hasPlan && [job.scenario && h("a.button", { href: link("compare", own) }, "Compare"), h("a.button.primary", { href: link("plan", { ...own, run: job.run }) }, "Open the plan")],
      job.run && !hasPlan && job.scenario && h("a.button.primary", { href: link("problems", own) }, "See all problems"))),
    isRunning && h("ol.stages", STAGES.map(([title], n) => h(n < stage ? "li.done" : "li", { "aria-current": n === stage && "step" }, title))),
    isRunning && job.stopping === "keep" && job.best === null && h("p.soft", "There is no plan yet. The search stops at its first."),
    tiles,
    job.settled && h("p", "The choice of plants is settled: no plan that ends with other plants open can do better. Their dates, and all else, may still differ within the gap."),
    job.decisions.length > 0 && h("div.decisions", h("h3", "What to do"), h("ul", job.decisions.map((sentence) => h("li", sentence))), isRunning && h("p.soft", "The business case and the report follow.")),
    job.problems.length > 0 && h("ul.problems", job.problems.map(problem)),
  ];
}
