// Balances, revenue and recent calls.
import { byId, count, element } from "./dom.js";

const CHARGED = ["settled", "paid", "owed"];
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const drawn = new Map();

export function showActivity({ balances, total, overTime, byOperation, recent }) {
  byId("buyer").textContent = balances.buyer;
  byId("seller").textContent = balances.seller;
  byId("total").textContent = total.amount;
  byId("sales").textContent = `from ${count(total.calls, "paid call")}`;
  redraw("chart", overTime, chart);
  redraw("by-operation", byOperation, shares);
  redraw("recent", recent, calls);
}

/** Only on a change, so that a link keeps its focus between polls. */
function redraw(id, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.get(id) !== key) byId(id).replaceChildren(...draw(data));
  drawn.set(id, key);
}

function chart(bars) {
  const peak = bars.reduce((a, b) => (b.size > a.size ? b : a));
  const earning = bars.filter(({ size }) => size > 0).map(describe);
  byId("chart").dataset.peak = peak.size > 0 ? peak.amount : "";
  byId("chart").ariaLabel = `Revenue over time. ${earning.join(". ") || "None yet"}.`;
  const ends = [clock.format(bars[0].time), "now"];
  byId("axis").replaceChildren(...ends.map((text) => element("span", {}, text)));
  return bars.map((bar) => {
    const node = element("div", { class: bar.size > 0 ? "earned" : "", title: describe(bar) });
    node.style.height = percent(bar, peak);
    return node;
  });
}

function shares(operations) {
  if (operations.length === 0) return [element("li", { class: "dim" }, "Nothing sold yet.")];
  return operations.map((operation) => {
    const fill = element("div", {});
    fill.style.width = percent(operation, operations[0]);
    return element(
      "li",
      {},
      link(operation.id),
      element("span", { class: "dim" }, `${operation.calls}×`),
      element("span", {}, operation.amount),
      element("div", { class: "share" }, fill),
    );
  });
}

function calls(recent) {
  if (recent.length === 0) return [element("li", { class: "dim" }, "No calls yet.")];
  return recent.map(({ time, id, outcome, amount }) => {
    const isCharged = CHARGED.includes(outcome);
    return element(
      "li",
      {},
      element("span", { class: "dim" }, clock.format(time)),
      link(id),
      element(
        "span",
        { class: isCharged ? "paid" : "dim", title: outcome },
        isCharged ? amount : outcome,
      ),
    );
  });
}

const describe = (bar) =>
  `${clock.format(bar.time)}: ${bar.amount} from ${count(bar.calls, "call")}`;
const percent = (part, whole) => `${(100 * part.size) / (whole.size || 1)}%`;
const link = (id) =>
  element("a", { class: "cut", href: `#${id}`, title: id }, id.replace(/^.*?\./, ""));
