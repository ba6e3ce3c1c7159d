// What happened in one call, step by step.
import { byId, element } from "./dom.js";

const PAID_PLAN = [
  ["Offer", "The server answers 402 with its price."],
  ["Signature", "The buyer's wallet signs that amount."],
  ["Result", "The call runs. Only a success is charged."],
  ["Receipt", "The payment is settled."],
  ["Balances", "Play money moves from buyer to seller."],
];
const FREE_PLAN = [["Result", "This call is free, so nothing is signed."]];
const SAMPLES = { example: "Sample: the spec's example", schema: "Sample: made from the schema" };

export function showPlan(isPaid) {
  const plan = isPaid ? PAID_PLAN : FREE_PLAN;
  show(
    undefined,
    plan.map(([title, text]) => step("waiting", title, line(text))),
  );
}

export function showFailure(message) {
  show(message, []);
}

export function showTrial(trial) {
  const { offer, payment, result, error } = trial;
  show(error, [
    offer && offerStep(trial),
    payment && signatureStep(trial),
    result && resultStep(result),
    payment && receiptStep(trial),
    payment && balancesStep(trial),
  ]);
}

function offerStep({ offer, proposal }) {
  const { payTo, network } = proposal ?? offer.accepts[0];
  const amount = proposal && `${proposal.metered ? "Up to " : ""}${proposal.amount}`;
  return step(
    "done",
    "402 Payment required",
    line(strong(amount), " to ", hex(payTo), ` on ${network}`),
    header("PAYMENT-REQUIRED", offer),
  );
}

function signatureStep({ payment }) {
  const { signature, authorization, permit2Authorization } = payment.payload;
  const { from } = authorization ?? permit2Authorization;
  return step(
    "done",
    "Signed",
    line(hex(signature), " by ", hex(from)),
    header("PAYMENT-SIGNATURE", payment),
  );
}

function resultStep({ status, text, sample }) {
  const badge = sample && element("span", { class: "badge" }, SAMPLES[sample] ?? "Sample");
  return step(
    status < 300 ? "done" : "failed",
    [`Result ${status}`, badge],
    text ? element("pre", { tabindex: 0 }, text) : line("No body."),
  );
}

function receiptStep({ receipt, settlement }) {
  if (!receipt) return step("waiting", "Not charged", line("Only a success is charged."));
  const { amount, transaction } = receipt;
  return step(
    "done",
    "Receipt",
    line(strong(amount), " paid", ...(transaction ? [" in ", hex(transaction)] : [])),
    header("PAYMENT-RESPONSE", settlement),
  );
}

function balancesStep({ before, after }) {
  return step(
    "done",
    "Balances",
    line(`Buyer ${before.buyer} → `, strong(after.buyer)),
    line(`Seller ${before.seller} → `, strong(after.seller)),
  );
}

function show(problem, steps) {
  const parts = [
    problem && element("p", { class: "problem" }, problem),
    steps.some(Boolean) && element("ol", {}, steps),
  ];
  byId("steps").replaceChildren(...parts.filter(Boolean));
}

function step(state, title, ...body) {
  return element("li", { class: `step ${state}` }, element("h3", {}, title), ...body);
}

function header(name, value) {
  const text = element("pre", { tabindex: 0 }, JSON.stringify(value, undefined, 2));
  return element("details", {}, element("summary", {}, `${name}, decoded`), text);
}

const line = (...parts) => element("p", {}, parts);
const strong = (text) => element("strong", {}, text);
const hex = (text) => element("code", { title: text }, `${text.slice(0, 6)}…${text.slice(-4)}`);
