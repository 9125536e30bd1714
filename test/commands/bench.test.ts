import { existsSync, rmSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { armOf, codes, groupIsAlive, until, workspace } from "../support/cli.js";
import { notesScenario } from "../support/notes-scenario.js";

describe("bench on customers-orders", () => {
  const w = workspace();
  let result;
  beforeAll(async () => {
    result = await w.json("bench --scale 0.01 --samples 60 --seconds 2 --rate 20 --warmup 0.5 --seed 1 --out run");
  });

  it("loads by itself, and gives every arm the same requests", () => {
    expect(result).toMatchObject({ formatVersion: 1, status: "complete", scenario: "customers-orders", seed: 1 });
    expect(
      result.arms.map(({ name, design, requests, errors, warmup, callsPerRequest }) => [
        name,
        design,
        requests,
        errors,
        warmup.requests,
        callsPerRequest,
      ]),
    ).toEqual([
      ["single-table", "single-table", 40, 0, 10, 1],
      ["multi-table", "multi-table", 40, 0, 10, 2],
      ["multi-table-parallel", "multi-table", 40, 0, 10, 2],
    ]);
    expect(JSON.parse(w.read("run/result.json"))).toMatchObject(result);
    expect(existsSync(w.path("run/journal.jsonl"))).toBe(false);
  });

  it("finds the read-unit ratio that real AWS recorded", () => {
    const [single, multi] = result.arms;
    expect(multi.readUnitsPerRequest / single.readUnitsPerRequest).toBeGreaterThan(1.8);
    expect(multi.readUnitsPerRequest / single.readUnitsPerRequest).toBeLessThan(1.92);
    // Concurrent requests did not mix their figures.
    expect(multi.reported.readUnits).toBe(40);
  });

  it("leads its reports with the answer, marks a thin p99, and renders them again unchanged", async () => {
    const files = () => [w.read("run/report.md"), w.read("run/report.html")];
    const [markdown, html] = files();
    expect(markdown).toMatch(
      /^# customers-orders\n\n\*\*single-table costs least per request \(multi-table costs 1\.\d\d× as much\)/,
    );
    expect(markdown).toContain("these milliseconds do not");
    expect(markdown).toContain("--scale 0.01 --seconds 2 --warmup 0.5 --rate 20 --samples 60 --seed 1");
    expect(html).toMatch(/aria-label="Latency by percentile".*aria-label="Median latency through the run"/s);
    expect(codes(result)).toContain("few-samples");
    rmSync(w.path("run/report.html"));
    expect(await w.json("report run")).toEqual(result);
    expect(files()).toEqual([markdown, html]);
  });

  it("sends a write once to each design and never to a variant", async () => {
    const mixed = await w.json(
      "bench --samples 4 --seconds 2 --rate 50 --timeout 60 --warmup 0 --no-verify --mix customer=3,placeOrder=1 --set consistentRead=true",
    );
    expect(mixed.arms.map(({ patterns }) => [patterns.customer.requests, patterns.placeOrder?.requests])).toEqual([
      [75, 25],
      [75, 25],
      [75, undefined],
    ]);
    expect(mixed.arms.map((arm) => [arm.readUnitsPerRequest, arm.writeUnitsPerRequest, arm.writeUnitsTotal])).toEqual([
      [1, 0.25, 25],
      [1, 0.25, 25],
      [1, 0.25, 0],
    ]);
  });

  it("keeps and reports what was measured before Ctrl-C", async () => {
    const running = w.start(
      "bench --samples 4 --minutes 60 --warmup 0 --no-verify --mix customer=1 --out stopped --json",
    );
    await until(
      () => existsSync(w.path("stopped/journal.jsonl")) && w.read("stopped/journal.jsonl").split("\n").length > 3,
    );
    running.ctrlC();
    const { code, stdout } = await running.done;
    const stopped = JSON.parse(stdout);
    expect([code, stopped.status]).toEqual([130, "interrupted"]);
    expect(stopped.arms[0].requests).toBeGreaterThan(0);
    expect(new Set(stopped.arms.map(({ requests, errors }) => `${requests} ${errors}`))).toEqual(
      new Set([`${Math.round(stopped.measuredSeconds * 30)} 0`]),
    );
    expect(w.read("stopped/report.html")).toContain("The run stopped after");
    await until(() => !groupIsAlive(running.pid));
  });

  it("finds each arm's top throughput in saturate mode", async () => {
    const saturated = await w.json(
      "bench --samples 4 --mode saturate --connections 4 --seconds 0.75 --warmup 0 --no-verify --mix customer=1",
    );
    for (const arm of saturated.arms) {
      expect(arm.errors).toBe(0);
      // Each arm had a quarter of a second in all, and a little more for its last responses.
      expect(arm.throughput.requestsPerSecond).toBeGreaterThan((0.95 * arm.requests) / saturated.wallSeconds);
      expect(arm.throughput.requestsPerSecond).toBeLessThan((1.05 * arm.requests) / 0.25);
      expect(arm.reported.responses).toBe(arm.requests);
    }
  });

  it("serves the APIs, with a working URL for each arm, and holds the data folder meanwhile", async () => {
    const served = w.start("serve");
    await until(() => served.output.stderr.includes("Serving"));
    const urls = [...served.output.stdout.matchAll(/^curl (\S+)$/gm)].map((match) => match[1]);
    const answers = await Promise.all(urls.map(async (url) => (await fetch(url)).json()));
    expect(answers).toEqual([answers[0], answers[0], answers[0]]);
    expect(answers[0].orders.length).toBeGreaterThanOrEqual(5);
    expect((await fetch(`${urls[0]}x`)).status).toBe(404);
    expect(await w.fails(2, "load --force")).toContain(`in use by another tablebench command (process ${served.pid})`);
    served.ctrlC();
    expect((await served.done).code).toBe(130);
  });
});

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
