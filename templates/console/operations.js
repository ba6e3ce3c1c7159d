// The searchable list. Focus stays in the search box, so a thousand rows are one tab stop.
import { byId, count, element } from "./dom.js";

const search = byId("search");
const list = byId("operations");
let groups = [];
let shown = [];
let active;

export function setOperations(apis) {
  groups = apis.map(({ prefix, title, operations }) => ({
    title,
    rows: operations.map((operation) => rowFor(`${prefix}.${operation.name}`, operation)),
  }));
  filter();
}

/** The operation with this id, else the first with a price, else the first. */
export function selectOperation(id) {
  const rows = groups.flatMap((group) => group.rows);
  const chosen = rows.find((row) => row.id === id) ?? rows.find((row) => row.isPaid) ?? rows[0];
  for (const row of rows) row.node.ariaSelected = String(row === chosen);
  activate(chosen);
  return chosen?.id;
}

export function onChoose(listener) {
  list.addEventListener("click", ({ target }) => {
    const row = shown.find(({ node }) => node.contains(target));
    if (row) listener(row.id);
  });
  search.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 }[event.key];
    if (event.key === "Enter" && active) listener(active.id);
    if (!step) return;
    event.preventDefault();
    activate(shown[Math.min(Math.max(shown.indexOf(active) + step, 0), shown.length - 1)]);
  });
}

function rowFor(id, { method, path, name, summary, tags = [], price, isPaid }) {
  const node = element(
    "div",
    { role: "option", id: `operation-${id}`, title: summary },
    element("span", { class: "cut" }, name),
    element("span", { class: isPaid ? "paid" : "dim" }, price),
    element("code", { class: "cut dim" }, `${method} ${path}`),
  );
  const text = [id, method, path, summary, price, ...tags].join(" ").toLowerCase();
  return { id, isPaid, node, text, name: name.toLowerCase() };
}

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  // Among the matches, a name that is exactly what was typed comes first.
  const isExact = ({ name }) => Number(name === words.join(""));
  const matching = groups.map(({ title, rows }) => ({
    title,
    rows: rows
      .filter(({ text }) => words.every((word) => text.includes(word)))
      .sort((a, b) => isExact(b) - isExact(a)),
  }));
  shown = matching.flatMap(({ rows }) => rows);
  list.replaceChildren(...matching.filter(({ rows }) => rows.length > 0).map(groupFor));
  list.scrollTop = 0;
  activate(shown[0]);

  const all = groups.flatMap(({ rows }) => rows);
  const paid = all.filter(({ isPaid }) => isPaid).length;
  byId("count").textContent =
    words.length > 0
      ? `${shown.length.toLocaleString("en")} of ${count(all.length, "operation")}`
      : `${count(all.length, "operation")}, ${paid > 0 ? `${paid.toLocaleString("en")} paid` : "all free. To price them, add --price 0.01"}`;
}

function groupFor({ title, rows }) {
  return element(
    "div",
    { role: "group", "aria-label": title },
    element("h2", { class: "cut", "aria-hidden": "true" }, title),
    rows.map(({ node }) => node),
  );
}

function activate(row) {
  active?.node.classList.remove("active");
  active = shown.includes(row) ? row : undefined;
  search.setAttribute("aria-activedescendant", active?.node.id ?? "");
  active?.node.classList.add("active");
  active?.node.scrollIntoView({ block: "nearest", container: "nearest" });
}

search.addEventListener("input", filter);
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, textarea, select")) return;
  event.preventDefault();
  search.select();
});
