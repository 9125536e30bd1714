import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { armOf, codes, workspace } from "../support/cli.js";
import { notesScenario } from "../support/notes-scenario.js";

it("lowers the default rate for requests that would swamp the engine, and records it", async () => {
  const w = workspace();
  const flags = `--scale 0.05 --set perUser=900 --timeout 60 --seconds 1 --warmup 0 --no-verify --scenario ${w.write("s.js", notesScenario())}`;
  const { settings, arms, commands } = await w.json(`bench --samples 4 ${flags}`);
  expect([settings.rate, arms[0].requests]).toEqual([5, 5]);
  expect(commands[0].join(" ")).toContain("--rate 5");
  expect((await w.json(`bench --samples 4 ${flags} --seconds 0.25 --rate 8`)).settings.rate).toBe(8);
});

describe("the same-answers check", () => {
  const wrong = notesScenario(`
    const right = b.patterns.notes;
    b.patterns.notes = async (context) => {
      const answer = await right(context);
      answer.notes[1].text = "wrong";
      return answer;
    };`);

  it("stops a wrong design before timing, with the request and the field", async () => {
    const w = workspace();
    const message = await w.fails(1, "bench --samples 4 --out run --scenario", w.write("s.js", wrong));
    expect(message).toMatch(
      /Request: GET \/user\/u\d+\/notes \(pattern notes\)\n.*\$\.notes\[1\]\.text:\n +a: ".*"\n +b: "wrong"/,
    );
    expect(existsSync(w.path("run"))).toBe(false);
    const skipped = await w.json("bench --samples 4 --scenario s.js --no-verify --seconds 0.5 --warmup 0");
    expect(codes(skipped)).toContain("not-verified");
    expect(armOf(skipped, "b").requests).toBe(15);
  });

  it("catches a write that stores the wrong thing", async () => {
    const w = workspace();
    w.write("s.js", notesScenario("b.patterns.addNote = () => {};"));
    expect(await w.fails(1, "bench --samples 4 --scenario s.js --mix addNote=1")).toMatch(
      /After: POST \/user\/u\d+\/notes/,
    );
  });
});
