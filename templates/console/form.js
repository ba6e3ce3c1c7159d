import { byId, count, element } from "./dom.js";

const MAX_OPEN_FIELDS = 4;
const ANSWERED_BY = { handler: "your handler", upstream: "the upstream", sample: "a sample" };

let controls = [];

/** `edits` are what the person typed before the spec changed. */
export function showForm(operation, edits = new Map()) {
  const { method, path, name, summary, description, price, isPaid, answeredBy } = operation;
  byId("route").textContent = `${method} ${path}`;
  byId("title").textContent = summary ?? name;
  setProse(byId("description"), description);
  byId("submit").textContent = isPaid ? "Pay and call" : "Call";
  byId("price").textContent = `${isPaid ? price : "Free"}, answered by ${ANSWERED_BY[answeredBy]}`;

  controls = operation.fields.map((field, at) => {
    const control = controlFor(field);
    control.id = `field-${at}`;
    control.value = edits.get(field.name) ?? field.value;
    return { field, control };
  });
  const isOpen = ({ field, control }) =>
    controls.length <= MAX_OPEN_FIELDS || field.required || control.value !== "";
  const folded = controls.filter((each) => !isOpen(each));
  const label = element("summary", {}, count(folded.length, "optional parameter"));
  byId("fields").replaceChildren(
    ...controls.filter(isOpen).map(rowFor),
    ...(folded.length > 0 ? [element("details", {}, label, folded.map(rowFor))] : []),
  );
}

/** An empty field is not sent. */
export function readForm() {
  const filled = controls.filter(({ control }) => control.value !== "");
  return Object.fromEntries(filled.map(({ field, control }) => [field.name, control.value]));
}

export function readEdits() {
  const edited = controls.filter(({ field, control }) => control.value !== field.value);
  return new Map(edited.map(({ field, control }) => [field.name, control.value]));
}

function controlFor({ place, required, choices, placeholder, value }) {
  const common = { "aria-required": required, spellcheck: "false", autocapitalize: "off" };
  if (place === "body") {
    const rows = Math.min(Math.max(value.split("\n").length, 3), 14);
    return element("textarea", { ...common, rows });
  }
  if (!choices) return element("input", { ...common, placeholder, autocomplete: "off" });
  const options = (required ? choices : ["", ...choices]).map((text) => new Option(text, text));
  return element("select", common, options);
}

function rowFor({ field: { name, place, type, required, description }, control }) {
  const facts = [place !== "body" && place, type, !required && "optional"].filter(Boolean);
  const help = element("p", { class: "dim clamped", id: `${control.id}-help` });
  setProse(help, description);
  control.setAttribute("aria-describedby", help.id);
  return element(
    "div",
    { class: "field" },
    element(
      "label",
      { for: control.id },
      name,
      element("span", { class: "dim" }, facts.join(" · ")),
    ),
    control,
    help,
  );
}

/** Of Markdown it knows code spans, and links, whose addresses would fill the two lines shown. */
function setProse(node, markdown = "") {
  node.title = markdown.replace(/\[([^[\]]*)\]\([^()\s]*\)/g, "$1");
  const pieces = node.title.split(/`([^`]+)`/);
  node.replaceChildren(...pieces.map((text, at) => (at % 2 ? element("code", {}, text) : text)));
}
