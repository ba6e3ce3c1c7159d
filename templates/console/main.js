import { showActivity } from "./activity.js";
import { byId } from "./dom.js";
import { readEdits, readForm, showForm } from "./form.js";
import { onChoose, selectOperation, setOperations } from "./operations.js";
import { ask, pathOf } from "./server.js";
import { showSnippets } from "./snippets.js";
import { showFailure, showPlan, showTrial } from "./steps.js";

const POLL_MS = 1000;

const form = byId("form");
let revision;
/** The operation that was asked for, and the one whose form is shown. */
let wanted;
let opened;
let snippetTurn = 0;

async function open() {
  const id = (wanted = selectOperation(location.hash.slice(1)));
  const operation = id && (await ask(pathOf(id)));
  if (id !== wanted) return;
  document.querySelector("main").hidden = !operation;
  if (!operation) return;
  showForm(operation, id === opened ? readEdits() : undefined);
  if (id !== opened) showPlan(operation.isPaid);
  opened = id;
  void refreshSnippets();
}

async function refreshSnippets() {
  const turn = ++snippetTurn;
  const snippets = await ask(`${pathOf(opened)}/snippets`, readForm()).catch(({ message }) => ({
    problem: message,
  }));
  if (turn === snippetTurn) showSnippets(snippets);
}

async function call() {
  const [id, button] = [opened, byId("submit")];
  // Not `disabled`, which would drop the keyboard's focus.
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  await ask(`${pathOf(id)}/call`, readForm()).then(
    (trial) => id === opened && showTrial(trial),
    ({ message }) => id === opened && showFailure(message),
  );
  button.ariaDisabled = "false";
  byId("steps").scrollIntoView({ block: "nearest" });
  await refresh();
}

async function refresh() {
  try {
    const activity = await ask("activity");
    showActivity(activity);
    showProblem(activity.problem && `${activity.problem}\nThe last good version is still served.`);
    if (activity.revision === revision) return;
    ({ revision } = activity);
    setOperations(await ask("operations"));
    await open();
  } catch (error) {
    revision = undefined;
    showProblem(error.message);
  }
}

function showProblem(message = "") {
  const banner = byId("problem");
  if (banner.textContent !== message) banner.textContent = message;
  banner.hidden = !message;
}

async function poll() {
  if (!document.hidden || revision === undefined) await refresh();
  setTimeout(poll, POLL_MS);
}

const fail = ({ message }) => showProblem(message);

onChoose((id) => {
  history.pushState(undefined, "", `#${id}`);
  open().then(() => byId("title").focus(), fail);
});
window.addEventListener("hashchange", () => open().catch(fail));
form.addEventListener("input", refreshSnippets);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  void call();
});
document.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey) && opened) form.requestSubmit();
});
void poll();
