// The open loop on a clock of our own, so that the true latencies are known exactly on any machine.
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { analyse } from "../../src/analysis/result.js";
import { MeasurementSum } from "../../src/record/measurement.js";
import { runPaced } from "../../workloads/paced.js";
import { Schedule } from "../../workloads/schedule.js";
import { simulate } from "../support/simulate.js";

const TICK_MS = 0.25;
/** Sends are then 2 ms apart, which the runner waits out by polling and never with a real timer. */
const SENDS_PER_SECOND = 500;

async function runOnOwnClock(armCount: number, seconds: number, answerAt: (sentMs: number) => number, startsAtMs = 0) {
  let nowMs = 0;
  const real = [performance.now, Date.now];
  const restore = () => {
    [performance.now, Date.now] = real;
  };
  onTestFinished(restore);
  performance.now = Date.now = () => nowMs;

  const rate = SENDS_PER_SECOND / armCount;
  const record = simulate({ seed: 1, factors: Array(armCount).fill(1), seconds, rate });
  const plan = { seed: 1, rate, seconds, warmupSeconds: 0, mix: { read: 1 }, firstWrites: {} };
  const schedule = new Schedule(plan, record.lineup);
  const sentAtMs: number[] = [];
  const answers = new Map<number, (() => void)[]>();
  const clients: any[] = record.lineup.map(({ name }) => ({
    endpoint: { name },
    settings: { timeoutMs: 10_000 },
    pending: 0,
    prepare: (request) => request,
    send(_request, _plannedMs, done) {
      const [startMs, endMs] = [nowMs, answerAt(nowMs)];
      sentAtMs.push(startMs);
      this.pending++;
      const answer = () => {
        this.pending--;
        done({ startMs, endMs, waited: false, timedOut: false, status: 200, headers: {}, body: "" });
      };
      answers.set(endMs, [...(answers.get(endMs) ?? []), answer]);
    },
  }));

  const total = new MeasurementSum(record.measurement.windowMs);
  let running = true;
  const run = runPaced({
    clients,
    traffic: { draw: () => ({}), request: () => ({}), isWrite: () => false, accepts: () => true } as any,
    schedule,
    rounds: schedule.takeShare({ index: 1, count: 1 }, 0, seconds),
    signal: new AbortController().signal,
    startsAtMs,
    onEntry: ({ measurement }) => total.add(measurement),
  }).finally(() => {
    running = false;
  });
  while (running) {
    await nextTurn();
    nowMs += TICK_MS;
    for (const answer of answers.get(nowMs) ?? []) answer();
  }
  await run;
  restore();
  return { sentAtMs, arms: analyse({ ...record, measurement: total.close() }).arms };
}

it("reports the true percentiles of a server that freezes for 2 s of 10", async () => {
  const { arms } = await runOnOwnClock(1, 10, (sentMs) => (sentMs >= 4000 && sentMs < 6000 ? 6000 : sentMs) + 20);
  const [{ requests, errors, latencyMs }] = arms;
  expect([requests, errors]).toEqual([5000, 0]);
  // A fifth of the requests meet the freeze, and wait evenly from nothing to 2 s.
  expect(Math.abs(latencyMs.p50 - 20)).toBeLessThan(1);
  expect(Math.abs(latencyMs.p90 - 1020)).toBeLessThan(5);
  expect(Math.abs(latencyMs.p99 - 1920)).toBeLessThan(5);
});

it("spaces the requests of all arms evenly", async () => {
  const { sentAtMs } = await runOnOwnClock(2, 1, (sentMs) => sentMs + 7);
  expect(sentAtMs).toHaveLength(500);
  expect(sentAtMs.filter((atMs, n) => Math.abs(atMs - 2 * n) > 2 * TICK_MS)).toEqual([]);
});

it("counts the latency of a request that left ahead of its time from when it left", async () => {
  const { sentAtMs, arms } = await runOnOwnClock(1, 0.2, (sentMs) => sentMs + 7, 0.125);
  expect(sentAtMs.filter((atMs, n) => atMs < 2 * n + 0.125).length).toBeGreaterThan(50);
  expect(arms[0].latencyMs.p50).toBeCloseTo(7, 1);
});
