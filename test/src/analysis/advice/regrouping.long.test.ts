// The saving that join and split predict, beside the saving of a design that makes just that change.
import { expect, it } from "vitest";
import { armOf, workspace } from "../../../support/cli.js";
import { regroupedScenario } from "../../../support/regrouped-scenario.js";

const NEAR_4_KB = {
  orders: "random.int(3, 5)",
  orderBytes: "random.int(800, 1100)",
  numberKeys: true,
  consistent: true,
};
const SKEWED = { orders: "random.chance(0.1) ? 120 : 2" };

it.each([
  ["join", "collections near 4 KB, with number keys and consistent reads", "apart", "joined", NEAR_4_KB],
  ["join", "skewed collections", "apart", "joined", SKEWED],
  ["join", "a GSI whose key becomes the table's", "indexed", "swapped", {}],
  ["join", "a GSI that both kinds share", "projected", "sharedIndex", {}],
  ["split", "a kind that a filter drops", "filtered", "moved", {}],
  ["split", "key bytes alone", "prefixed", "apart", { orders: "300", orderBytes: "10" }],
])("%s predicts the saving for %s", async (code, _, before, after, shape) => {
  const w = workspace();
  const file = w.write("s.js", regroupedScenario({ ...shape, designs: [before, after] }));
  const result = await w.json(`explain --scenario ${file} --seed 1 --no-verify`);
  const bill = (name: string) => armOf(result, name).cost.monthly.onDemand;
  const { usdPerMonthSaved } = result.advice.find((one) => one.arm === before && one.code === code);
  expect(usdPerMonthSaved).toBeCloseTo(bill(before) - bill(after), 2);
});
