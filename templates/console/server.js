/** Gets, or with a body posts. Rejects with a message that is fit to show. */
export async function ask(path, body) {
  const init = body && {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(`/_console/${path}`, init).catch(() => {
    throw new Error("tollgen dev does not answer. Start it again, and this page goes on.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

/** An id is `prefix.name`. */
export function pathOf(id) {
  return `operations/${id.split(".").map(encodeURIComponent).join("/")}`;
}
