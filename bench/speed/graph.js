import { runTollgen } from "./generators.js";
import { inTurn, report, showMemory, showTime } from "./measure.js";

function perOperation(spec) {
  const run = runTollgen(spec);
  return { ...run, operations: Number(/(\d+) operations/.exec(run.stdout)[1]) };
}

const { graph, github } = await inTurn(
  { graph: () => perOperation("graph"), github: () => perOperation("github") },
  3,
);
const ratio = graph.seconds / graph.operations / (github.seconds / github.operations);
report(
  `Microsoft Graph beta, ${graph.operations} operations: time for each`,
  `${showTime(graph)}, ${showMemory(graph)}`,
  `our github ${showTime(github)} for ${github.operations}`,
  ratio,
  { atMost: 2 },
);
