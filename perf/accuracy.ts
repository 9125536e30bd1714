// How far each tool's percentiles are from those of a server whose latency is known.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { at, entry, range } from "../src/collections.js";
import { quantileRank } from "../src/stats/histogram.js";
import { benchUrl, type Finding, findPeer, median, output, readFirstArm, vegetaAttack, withServer } from "./harness.js";
import { alternate } from "./release.js";

type Percentiles = [p50: number, p90: number, p99: number];
type Tool = (path: string, url: string) => Promise<Percentiles>;

const ROUNDS = 3;
const DELAY_MS = 20;
const REQUESTS = 1_000;
const GAP_MS = 10;
const MS_PER_UNIT: Record<string, number> = { us: 0.001, ms: 1, s: 1000, secs: 1000 };
const percentilesIn = (text: string): Percentiles =>
  [50, 90, 99].map((percent) => {
    const [, value, unit = ""] = new RegExp(`${percent}%+\\s+(?:in )?([\\d.]+) ?(\\w+)`).exec(text) ?? [];
    return Number(value) * (MS_PER_UNIT[unit] ?? Number.NaN);
  }) as Percentiles;

/** By the nearest rank, as tablebench does. */
function takePercentiles(latenciesMs: number[]): Percentiles {
  const sorted = latenciesMs.toSorted((a, b) => a - b);
  return [0.5, 0.9, 0.99].map((share) => at(sorted, quantileRank(share, sorted.length) - 1)) as Percentiles;
}

// Each tool sends 100 requests a second for 10 s. wrk has no rate setting, so it gets two connections.
const PEERS: Record<string, Tool> = {
  async vegeta(path, url) {
    await vegetaAttack(path, url, 100, 10);
    // Its own report interpolates between two requests, which in the freeze are 10 ms apart.
    const results = (await output(path, ["encode", "attack.bin"])).trim().split("\n");
    return takePercentiles(results.map((line) => JSON.parse(line).latency / 1e6));
  },
  wrk: async (path, url) =>
    percentilesIn(await output(path, ["-t1", "-c2", "-d10s", "--timeout", "10s", "--latency", url])),
  hey: async (path, url) => percentilesIn(await output(path, ["-z", "10s", "-c", "10", "-q", "10", url])),
  async autocannon(path, url) {
    const { latency } = JSON.parse(await output(path, ["-j", "-d", "10", "-c", "10", "-R", "100", url]));
    return [latency.p50, latency.p90, latency.p99];
  },
};

const ours: Tool = async (_, url) => {
  const { p50, p90, p99 } = readFirstArm(await benchUrl(url, "--rate 100 --seconds 10 --warmup 3")).latencyMs;
  return [p50, p90, p99] as Percentiles;
};

/** A raw socket with no HTTP client and no send lag: the lowest latency that any tool on Node could report. */
const bareSocket: Tool = async (_, url) => {
  const latencies: number[] = [];
  const sockets = range(5).map(() => connect({ host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true }));
  const sentMs = sockets.map(() => 0);
  for (const [n, socket] of sockets.entries()) {
    socket.on("data", () => latencies.push(performance.now() - at(sentMs, n)));
    if (socket.connecting) await once(socket, "connect");
  }
  for (const request of range(REQUESTS)) {
    sentMs[request % sockets.length] = performance.now();
    at(sockets, request % sockets.length).write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
    await sleep(GAP_MS);
  }
  for (const socket of sockets) socket.destroy();
  return takePercentiles(latencies);
};

interface Case {
  label: string;
  freeze: [fromMs: number, toMs: number] | null;
}

const CASES: Case[] = [
  { label: "steady", freeze: null },
  { label: "with a 2 s freeze", freeze: [4_000, 6_000] },
];

/** How long the server held each of 1,000 evenly spaced requests. */
function listTrueLatencies(heldMs: number[], { freeze }: Case): number[] {
  const frozen = freeze ? (freeze[1] - freeze[0]) / GAP_MS : 0;
  const isFrozen = (ms: number): boolean => ms > 2 * DELAY_MS;
  const usualMs = heldMs.filter((ms) => !isFrozen(ms));
  // A tool that stopped sending in the freeze left the server nothing to time, so those waits are calculated.
  const keptSending = heldMs.length - usualMs.length >= 0.95 * frozen;
  if (keptSending) return heldMs;
  const medianMs = median(usualMs);
  return [...usualMs.slice(frozen - REQUESTS), ...range(frozen, 1).map((n) => medianMs + n * GAP_MS)];
}

function measureErrors(tool: Tool, path: string, one: Case): Promise<number[]> {
  return withServer({ kind: "known-latency", delayMs: DELAY_MS, freeze: one.freeze }, async (url) => {
    const reported = await tool(path, url);
    const truth = listTrueLatencies(((await (await fetch(`${url}/held`)).json()) as number[]).slice(-REQUESTS), one);
    return takePercentiles(truth).map((ms, n) => Math.abs(at(reported, n) - ms));
  });
}

const show = (errors: number[]): string => errors.map((ms) => ms.toFixed(ms < 1 ? 2 : ms < 100 ? 1 : 0)).join(" / ");

const BARE = "a bare Node socket";
const SOCKET_SLACK_MS = 0.15;

/** `peers` names the tools to run beside tablebench. Those that are not installed are left out. */
async function compareErrors(one: Case, peers: string[]): Promise<Finding> {
  const tools = [
    { name: "tablebench", tool: ours, path: "" },
    ...(one.freeze ? [] : [{ name: BARE, tool: bareSocket, path: "" }]),
    ...peers.flatMap((name) => {
      const path = findPeer(name);
      return path ? { name, tool: entry(PEERS, name), path } : [];
    }),
  ];
  const runs = await alternate(tools, ROUNDS, ({ tool, path }) => measureErrors(tool, path, one));
  const [own = [], ...others] = runs.map((errors) => range(3).map((n) => median(errors.map((run) => at(run, n)))));
  const rival = others[tools.findIndex(({ name }) => name === (one.freeze ? "vegeta" : BARE)) - 1];
  const holds = (theirs: number[]): boolean =>
    one.freeze ? own.every((ms, n) => ms <= at(theirs, n)) : at(own, 0) <= at(theirs, 0) + SOCKET_SLACK_MS;
  return {
    what: `Error in p50 / p90 / p99, ${one.label}, ms`,
    ours: show(own),
    against: others.map((errors, n) => `${at(tools, n + 1).name} ${show(errors)}`).join("; "),
    target: one.freeze ? "no worse than vegeta in each" : `p50 within ${SOCKET_SLACK_MS} ms of the bare socket`,
    met: rival ? holds(rival) : null,
  };
}

async function compareCases(peers: string[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const one of CASES) findings.push(await compareErrors(one, peers));
  return findings;
}

export const accuracy = (): Promise<Finding[]> => compareCases(Object.keys(PEERS));
/** Only the tools that the targets name. */
export const quickAccuracy = (): Promise<Finding[]> => compareCases(["vegeta"]);
