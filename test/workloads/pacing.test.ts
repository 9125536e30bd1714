// The generator against servers whose behaviour is known, through --url.
// A time is only ever set against a bound that holds however slow the machine is. paced.test.ts has the exact ones.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { join } from "node:path";
import { expect, it } from "vitest";
import { armOf, codes, ROOT, workspace } from "../support/cli.js";
import { listen, serve } from "../support/servers.js";

const w = workspace();
w.write("ids.csv", `customerId\n${Array.from({ length: 50 }, (_, n) => `c${n}`).join("\n")}\n`);
const BENCH = "bench --ids ids.csv --no-verify --warmup 0";
let runCount = 0;
/** Runs overlap, so each has a folder of its own. */
const bench = () => `${BENCH} --out run${runCount++}`;
const answerAfter = (ms: number) => serve((_, response) => setTimeout(() => response.end("{}"), ms));

async function invalidRun(line: string) {
  const { code, stdout } = await w.run(`${bench()} --json ${line}`);
  const result = JSON.parse(stdout);
  expect([code, result.status, result.comparisons]).toEqual([1, "invalid", []]);
  return result;
}

it("goes on sending while a server is frozen, and counts the whole wait", async () => {
  // It answers nothing until the last request is in, which a closed loop would never send.
  const held = [];
  const url = await serve((_, response) => {
    if (held.push(response) === 50) for (const one of held) one.end("{}");
  });
  const [arm] = (await w.json(`${bench()} --seconds 1 --rate 50 --url a=${url}`)).arms;
  expect([arm.requests, arm.errors, held.length]).toEqual([50, 0, 50]);
  expect(arm.latencyMs.p90).toBeGreaterThan(850);
  expect([arm.readUnitsPerRequest, arm.callsPerRequest, arm.handlerMs.p50]).toEqual([null, null, null]);
});

it("reuses connections, and repeats a seed's ids for every arm", async () => {
  const seen: { arm: string; id: string; port: number }[] = [];
  const url = await serve((request, response) => {
    const [, arm, , id] = request.url.split("/");
    seen.push({ arm, id, port: request.socket.remotePort });
    response.end("{}");
  });
  const idsOf = (arm: string) =>
    seen
      .filter((one) => one.arm === arm)
      .map(({ id }) => id)
      .sort();
  await w.json(`${bench()} --seconds 2 --rate 25 --seed 5 --url a=${url}/a --url b=${url}/b`);
  expect(new Set(seen.map(({ port }) => port)).size).toBeLessThan(seen.length / 2);
  await w.json(`${bench()} --seconds 1 --rate 50 --seed 5 --url c=${url}/c`);
  await w.json(`${bench()} --seconds 2 --rate 250 --seed 6 --distribution zipf --url z=${url}/z`);
  expect(idsOf("a")).toHaveLength(50);
  expect([idsOf("b"), idsOf("c")]).toEqual([idsOf("a"), idsOf("a")]);
  // Rank 1 of 50 has 22% of a Zipf distribution, against 2% of a uniform one.
  expect(idsOf("z").filter((id) => id === "c0").length).toBeGreaterThan(80);
});

it("shows queueing apart from service time when the target cannot keep up", async () => {
  const result = await w.json(
    `${bench()} --seconds 1 --rate 40 --timeout 60 --connections 1 --url slow=${await answerAfter(50)}`,
  );
  const [{ serviceMs, queueMs, latencyMs }] = result.arms;
  expect(queueMs.p90).toBeGreaterThan(6 * serviceMs.p50);
  expect(latencyMs.p90).toBeGreaterThan(queueMs.p90);
  expect(codes(result)).toContain("saturated");
});

it("fills the tail with timeouts", async () => {
  const [arm] = (await invalidRun(`--seconds 1 --timeout 3 --url a=${await serve(() => {})}`)).arms;
  expect([arm.requests, arm.errors, arm.timeouts]).toEqual([30, 30, 30]);
  expect(arm.latencyMs.p50).toBeGreaterThanOrEqual(2990);
});

it("never lets fast errors make an arm look fast", async () => {
  let count = 0;
  const flaky = await serve((_, response) =>
    ++count % 3 ? response.writeHead(500).end('{"message":"boom"}') : setTimeout(() => response.end("{}"), 60),
  );
  const result = await invalidRun(
    `--seconds 1 --url good=${await answerAfter(1)} --url flaky=${flaky} --url down=http://127.0.0.1:9`,
  );
  expect(armOf(result, "flaky")).toMatchObject({ requests: 30, errors: 20, errorCauses: { "HTTP 500 boom": 20 } });
  expect(armOf(result, "flaky").latencyMs.p50).toBeGreaterThan(55);
  expect(armOf(result, "down")).toMatchObject({
    errors: 30,
    errorCauses: { ECONNREFUSED: 30 },
    latencyMs: { p50: null, max: null },
  });
});

it("counts errors and timeouts in saturate mode too", async () => {
  let count = 0;
  const url = await serve((request, response) => {
    if (++count === 1) return;
    if (count === 3) return request.socket.destroy();
    response.writeHead(count % 2 ? 200 : 503).end("{}");
  });
  const [arm] = (await invalidRun(`--mode saturate --connections 2 --seconds 0.5 --timeout 3 --url a=${url}`)).arms;
  expect([arm.requests, arm.timeouts, arm.errors]).toEqual([count, 1, Math.floor(count / 2) + 2]);
});

it("leaves slow TLS handshakes out of saturate mode's latency, and checks certificates when paced", async () => {
  // dynalite ships a self-signed certificate.
  const pem = (name: string) => readFileSync(join(ROOT, `node_modules/dynalite/ssl/server-${name}.pem`));
  const secure = createSecureServer({ key: pem("key"), cert: pem("crt") }, (_, response) =>
    setTimeout(() => response.end("{}"), 20),
  );
  const front = createServer();
  front.removeAllListeners("connection");
  // Each connection's life from the end of the delay, within which all that was timed must fit.
  const lives: Promise<number>[] = [];
  front.on("connection", (socket) =>
    setTimeout(() => {
      const fromMs = performance.now();
      lives.push(new Promise((resolve) => socket.on("close", () => resolve(performance.now() - fromMs))));
      secure.emit("connection", socket);
    }, 700),
  );
  const url = (await listen(front)).replace("http", "https");
  const [arm] = (await w.json(`${bench()} --mode saturate --connections 2 --seconds 0.4 --insecure --url a=${url}`))
    .arms;
  expect(arm.errors).toBe(0);
  const longestMs = Math.max(...(await Promise.all(lives)));
  expect(arm.latencyMs.max).toBeLessThan(1.01 * longestMs);
  // There are two turns.
  expect(arm.throughput.requestsPerSecond).toBeGreaterThan((0.6 * arm.requests) / ((2 * longestMs) / 1000));
  expect(await w.fails(2, `bench --ids ids.csv --url a=${url}`)).toMatch(/CERT|certificate|VERIFY/);
});

it("finds the true throughput of requests that outlast a turn", async () => {
  const { arms, wallSeconds } = await w.json(
    `${bench()} --mode saturate --connections 6 --seconds 0.4 --url a=${await answerAfter(750)}`,
  );
  expect(arms[0].throughput.requestsPerSecond).toBeGreaterThan((0.95 * arms[0].requests) / wallSeconds);
  expect(arms[0].throughput.requestsPerSecond).toBeLessThan(8.1);
});
