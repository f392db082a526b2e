// The state of the store, the processors, their failed tasks and the processes that run them.

import { h } from "../../core/dom.js";
import { bytes, count, dateTime, duration, NONE, sentence, words } from "../../core/format.js";
import { badge, facts } from "../../ui/controls.js";
import { ask, REASON } from "../../ui/dialog.js";
import { plainTable } from "../../ui/table.js";

const MOST_TASKS = 50;
const STATUS = `{
  systemStatus {
    problems position recorded
    readModels { entries }
    processors { name lag { seconds } }
    database { role sizeBytes standbys { name behindBytes } }
    archive { name fault freeBytes }
  }
  processors { name lag backlog retrying parked failing paused reason }
  failedTasks { processor subject time failures cause parked retry }
  workers { name command version started }
  leases { role holder }
}`;

function stateOf({ paused, reason, parked, failing, lag, backlog }) {
  if (paused) return h("span", { title: reason }, badge("WARNING", "Paused"));
  if (failing || parked) return badge("FAILED", "Failing");
  return lag || backlog ? badge("RUNNING", "Working") : badge("OK", "Up to date");
}

function processorTable(context, processors, lags, changed) {
  function order(verb, field, argument, name, text) {
    const document = `mutation($name: String!, $reason: String!) { ${field}(${argument}: $name, reason: $reason) { name } }`;
    const action = ({ reason }) => context.mutate(document, { name, reason });
    const onclick = () => ask({ title: `${verb} ${name}`, text, fields: [REASON], submit: verb, action }).then(changed);
    return h("button.link", { "aria-label": `${verb} ${name}`, onclick }, verb);
  }
  const controls = ({ name, paused, parked, retrying }) => [
    parked + retrying > 0 && [order("Retry", "retryTasks", "processor", name, "Its failed tasks become due again."), " · "],
    paused
      ? order("Resume", "resumeProcessor", "name", name, "It catches up with all that has changed meanwhile.")
      : order("Pause", "pauseProcessor", "name", name, "It finishes the tasks in hand. The other processors go on."),
  ];
  const number = (key, title, hint) => ({ title, hint, numeric: true, cell: (row) => (row[key] ? row[key].toLocaleString("en") : NONE) });
  const behind = ({ name }) => duration(lags.find((each) => each.name === name)?.lag.seconds || null);
  const columns = [
    { key: "name", title: "Processor", class: "nowrap" },
    { title: "State", cell: stateOf },
    { title: "Behind", numeric: true, hint: "How long its oldest work has been due", cell: behind },
    number("backlog", "Due", "Tasks that wait for their turn"),
    number("retrying", "Retrying", "Tasks that failed and will be tried again"),
    number("parked", "Parked", "Tasks that failed too often, and wait for a controller"),
    context.may("control") && { title: "", numeric: true, cell: controls },
  ];
  return plainTable(columns.filter(Boolean), processors);
}

const TASK_COLUMNS = [
  { key: "processor", title: "Processor", class: "nowrap" },
  { title: "Task", cell: ({ subject, time }) => `${subject} ${dateTime(time)}` },
  { title: "Cause", class: "wrap", cell: ({ cause, failures }) => `${cause ?? "unknown"} (${count(failures, "time")})` },
  { title: "Next try", class: "nowrap", cell: ({ parked, retry }) => (parked ? badge("FAILED", "Parked") : dateTime(retry)) },
];

function workerTable(workers, leases) {
  const roles = ({ name }) => leases.filter(({ holder }) => holder === name).map(({ role }) => role).join(", ") || NONE;
  const columns = [
    { key: "name", title: "Process", class: "nowrap" },
    { title: "Runs", class: "nowrap", cell: ({ command, version }) => `${command} ${version}` },
    { title: "Since", unit: "UTC", class: "nowrap", cell: ({ started }) => dateTime(started) },
    { title: "Roles", cell: roles },
  ];
  return plainTable(columns, workers);
}

export async function processing(context, changed) {
  const { systemStatus, processors, failedTasks, workers, leases } = await context.query(STATUS);
  const { problems, position, recorded, readModels, database, archive } = systemStatus;
  const about = [
    ["Log", count(position, "entry", "entries")],
    ["Last entry, UTC", dateTime(recorded)],
    ["Read models", readModels.entries ? `${count(readModels.entries, "entry", "entries")} behind` : "up to date"],
    ["Database", `${words(database.role)}, ${bytes(database.sizeBytes)}`],
    ...database.standbys.map(({ name, behindBytes }) => [`Standby ${name}`, behindBytes == null ? "connected" : `${bytes(behindBytes)} behind`]),
    ...archive.map(({ name, fault, freeBytes }) => [h("span", { title: name }, archive.length > 1 ? `Archive ${name}` : "Archive"), fault ?? (freeBytes == null ? "reachable" : `${bytes(freeBytes)} free`)]),
  ];
  return [
    h("div.padded.stack", h("div", problems.length ? badge("BAD", count(problems.length, "problem")) : badge("OK", "All is well")), problems.map((each) => h("p.problem", sentence(each))), facts(about)),
    h("h3", "Processors"),
    processorTable(context, processors, systemStatus.processors, changed),
    failedTasks.length > 0 && [h("h3", count(failedTasks.length, "failed task")), plainTable(TASK_COLUMNS, failedTasks.slice(0, MOST_TASKS))],
    workers.length > 0 && [h("h3", "Servers and workers"), workerTable(workers, leases)],
  ];
}
