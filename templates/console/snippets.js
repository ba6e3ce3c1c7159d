// The same call as curl, as client code, over MCP and from the terminal.
import { byId, element } from "./dom.js";

const LABELS = { curl: "curl", client: "Client", mcp: "MCP", terminal: "CLI" };
const COPIED_MS = 1500;

const panel = byId("snippet");
const tabs = Object.entries(LABELS).map(([kind, label]) =>
  element("button", { role: "tab", id: `tab-${kind}`, "data-kind": kind }, label),
);
let chosen = tabs[0];
let current = {};

/** Takes the snippets by kind, or a `problem` with the form. */
export function showSnippets(snippets) {
  current = snippets;
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
  }
  const text = snippets[chosen.dataset.kind];
  panel.setAttribute("aria-labelledby", chosen.id);
  panel.classList.toggle("dim", !text);
  panel.textContent = text ?? snippets.problem ?? "No tools were generated. Add mcp to --emit.";
}

function choose(tab) {
  chosen = tab;
  showSnippets(current);
  tab.focus();
}

byId("tabs").append(...tabs);
for (const [at, tab] of tabs.entries()) {
  tab.addEventListener("click", () => choose(tab));
  tab.addEventListener("keydown", ({ key }) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
    if (step) choose(tabs.at((at + step) % tabs.length));
  });
}
byId("copy").addEventListener("click", async ({ target }) => {
  target.textContent = await navigator.clipboard.writeText(panel.textContent).then(
    () => "Copied",
    () => "Not copied",
  );
  setTimeout(() => (target.textContent = "Copy"), COPIED_MS);
});
