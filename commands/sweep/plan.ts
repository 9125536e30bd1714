import { join } from "node:path";
import { rootCount } from "../../loaders/input/source.js";
import { at } from "../../src/collections.js";
import { unknownName, usageError } from "../../src/errors.js";
import { canonicalJson, digest } from "../../src/files/digest.js";
import { checkFolderIsFree, newFolderName } from "../../src/record/run-folder.js";
import type { Scenario } from "../../src/scenario/types.js";
import type { BenchFlags } from "../bench/flags.js";
import { type BenchPlan, planBench } from "../bench/plan.js";
import { listRepeatCommands } from "../bench/repeat.js";
import { type OpenedScenario, openScenario } from "../steps/scenario.js";
import { randomSeed } from "../steps/traffic.js";

export interface SweepFlags extends BenchFlags {
  vary: { name: string; values: string[] };
  json?: boolean;
}

export interface SweepPlan {
  vary: string;
  folder: string;
  /** The arguments that repeat the sweep. */
  command: string[];
  points: { value: string; title: string; folder: string; bench: BenchPlan }[];
}

const SMALL_SCALE = 0.01;
/** With fewer, a query that spans roots would find too little to cost what it really does. */
const FEWEST_ROOTS = 200;

/** Every point has data of its own, and a knob may multiply its size, so a sweep starts small. */
function chooseScale({ scenario, knobs }: OpenedScenario): number | undefined {
  if (scenario.items && !scenario.generate) return undefined;
  const share = FEWEST_ROOTS / rootCount(scenario, knobs, 1);
  return Math.min(1, Math.max(SMALL_SCALE, Math.ceil(share * 100) / 100));
}

function checkAxis({ vary: { name }, rate, set, url, target }: SweepFlags, scenario: Scenario): void {
  const knobs = Object.keys(scenario.knobs ?? {});
  if (name !== "rate" && !knobs.includes(name)) throw unknownName("name in --vary:", name, ["rate", ...knobs]);
  if (name === "rate" ? rate !== undefined : set?.[name] !== undefined)
    throw usageError(`${name} is both set and varied. Give it once.`);
  if (name !== "rate" && (url || target === "aws")) {
    throw usageError(
      "Varying a knob loads data for each point, which only the local target does. With --url or on AWS, vary rate.",
    );
  }
}

/** The flags in which one point differs from the sweep's own. */
function varyFlags(flags: SweepFlags, value: string, scale: number | undefined): Partial<BenchFlags> {
  const { name } = flags.vary;
  if (name === "rate") {
    if (Number(value) >= 0.1) return { rate: Number(value) };
    throw usageError(`--vary rate cannot be "${value}". Give requests a second, as in --vary rate=20,50,100.`);
  }
  const data = { set: { ...flags.set, [name]: value }, scale };
  return { ...data, dataDir: join(flags.dataDir, ".sweep", digest(canonicalJson(data))) };
}

export async function planSweep(flags: SweepFlags): Promise<SweepPlan> {
  const { name, values } = flags.vary;
  const opened = await openScenario(flags);
  checkAxis(flags, opened.scenario);
  const variesData = name !== "rate";
  const { seed = randomSeed(), scale = variesData ? chooseScale(opened) : undefined } = flags;
  // The points share the spending limit.
  const common = { ...flags, seed, maxCost: flags.maxCost / values.length, out: undefined };
  const benches: BenchPlan[] = [];
  for (const value of values)
    benches.push(await planBench({ ...common, ...varyFlags(flags, value, scale) }, variesData, opened.sandboxBase));
  const folder = flags.out ?? newFolderName(`${opened.scenario.name}-sweep`, new Date());
  checkFolderIsFree(folder, Boolean(flags.overwrite));

  const [, ...repeat] = listRepeatCommands(flags, seed, flags.set ?? {}, { scale }).at(-1) ?? [];
  if (flags.rate === undefined && flags.mode === "paced") repeat.splice(repeat.indexOf("--rate"), 2);
  const points = values.map((value, position) => {
    const [bench, own] = [at(benches, position), `point-${position + 1}`];
    const data = variesData && scale !== undefined ? `, on generated data at scale ${scale}` : "";
    const title = `Point ${position + 1} of ${values.length}: ${name}=${value}${data}`;
    return { value, title, folder: own, bench: { ...bench, output: { ...bench.output, folder: join(folder, own) } } };
  });
  return { vary: name, folder, command: ["sweep", "--vary", `${name}=${values.join()}`, ...repeat], points };
}
