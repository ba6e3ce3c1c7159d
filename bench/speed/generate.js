import { runHeyApi, runOrval, runTollgen } from "./generators.js";
import { inTurn, report, showMemory, showTime, SPECS, timeNode } from "./measure.js";

for (const [spec, atLeast] of Object.entries({ github: 5, stripe: 4, petstore: 2 })) {
  const { ours, ...peers } = await inTurn({
    ours: () => runTollgen(spec),
    orval: () => runOrval(spec),
    "hey-api": () => runHeyApi(spec),
  });
  const [[name, peer]] = Object.entries(peers).sort(([, a], [, b]) => a.seconds - b.seconds);
  report(
    `Cold generate, ${spec}: times as fast`,
    showTime(ours),
    `${name} ${showTime(peer)}`,
    peer.seconds / ours.seconds,
    { atLeast },
  );
  if (spec === "github")
    report(
      "Its peak memory",
      showMemory(ours),
      `${name} ${showMemory(peer)}`,
      ours.mib / peer.mib,
      { atMost: 1 },
    );
}

const parse = `JSON.parse(require("node:fs").readFileSync(${JSON.stringify(SPECS.github)}, "utf8"))`;
const { check, bare } = await inTurn({
  check: () => runTollgen("github", "--check"),
  bare: () => timeNode(["-e", parse]),
});
report(
  "`--check`, github, nothing changed: time",
  showTime(check),
  `JSON.parse ${showTime(bare)}`,
  check.seconds / bare.seconds,
  { atMost: 1.5 },
);
