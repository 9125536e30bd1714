// The closed loop: each connection sends again as soon as it is answered. Arms take turns, so each has the machine
// to itself and drift falls on all alike.

import type { Socket } from "node:net";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import autocannon from "autocannon";
import { TALLY_HEADER, TIMING_HEADER } from "../src/api/figures.js";
import type { ReadyRequest } from "../src/api/request.js";
import { at, range } from "../src/collections.js";
import { codeOf } from "../src/errors.js";
import { Random } from "../src/scenario/random.js";
import { type ArmClient, MAX_BODY_BYTES, type Outcome, TOO_LARGE } from "./arm-client.js";
import type { Runner, RunOutcome } from "./paced.js";
import { watchForPauses } from "./pauses.js";
import { describeStatus, Recorder } from "./recorder.js";
import type { Schedule } from "./schedule.js";

const SLICE_SECONDS = 1;
const MIN_TURNS = 2;
/** Requests are built before a turn starts, and repeat if a turn needs more. */
const REQUESTS_PER_TURN = 2_000;

type Built = { pattern: string; request: ReadyRequest };
type Turn = { seconds: number; atMs: number; recorder: Recorder };

/** The parts of autocannon's client that its types leave out. */
interface Connection extends NodeJS.EventEmitter {
  setRequests(requests: object[]): void;
  /** Once it has made this many requests, it ends in place of the next. */
  responseMax?: number;
  conn: Socket;
}

/** The handler's own headers, from a flat list of names and values. */
function figureHeaders(raw: string[]): Outcome["headers"] | undefined {
  const tally = raw.indexOf(TALLY_HEADER);
  return tally < 0
    ? undefined
    : { [TALLY_HEADER]: raw[tally + 1], [TIMING_HEADER]: raw[raw.indexOf(TIMING_HEADER) + 1] };
}

/** Runs one turn and returns its successes per second. Requests under way at its end are waited for and reported. */
async function runTurn(
  run: Runner,
  client: ArmClient,
  built: Built[],
  { seconds, atMs, recorder }: Turn,
): Promise<number> {
  const { connections, timeoutMs } = client.settings;
  const arm = client.endpoint.name;
  const url = new URL(client.endpoint.url);
  const opened: Connection[] = [];
  const connected: Promise<void>[] = [];
  let perSecond = 0;

  function setupClient(connection: Connection): void {
    const own = built.filter((_, position) => position % connections === opened.length);
    opened.push(connection);
    let sent = 0;
    let awaited: Built | undefined;
    let cause: string | undefined;
    let headers: Outcome["headers"] | undefined;
    let successes = 0;
    let startMs = performance.now();
    let sentMs = 0;
    let handshakeMs = 0;
    let bodyBytes = 0;
    // autocannon reconnects and sends again without a word about the request that it lost.
    const reportLost = (): void => {
      if (!awaited) return;
      const latencyMs = performance.now() - (sentMs - handshakeMs);
      const timedOut = latencyMs >= timeoutMs - 5;
      recorder.record({
        arm,
        atMs,
        pattern: awaited.pattern,
        latencyMs,
        timedOut,
        cause: cause ?? "connection closed",
      });
    };
    connection.setRequests(own.map(({ request }) => ({ ...request, headers: { ...request.headers, host: url.host } })));
    // Its onResponse hook would copy every header of every response, which costs a tenth of the throughput.
    connection.on("headers", (received: { headers: string[] }) => {
      headers = figureHeaders(received.headers);
    });
    connection.on("request", () => {
      reportLost();
      awaited = own[sent++ % own.length];
      cause = undefined;
      bodyBytes = 0;
      sentMs = performance.now();
      handshakeMs = 0;
      if (sent === 1) connected.push(handshake());
    });
    // Every turn opens its connections anew. That is our doing, so it is left out of latency and throughput.
    const handshake = (): Promise<void> =>
      new Promise((resolve) => {
        connection.conn.once("close", resolve).once(url.protocol === "https:" ? "secureConnect" : "connect", () => {
          handshakeMs = performance.now() - sentMs;
          sentMs += handshakeMs;
          startMs = sentMs;
          resolve();
        });
      });
    connection.on("response", (status: number) => {
      if (!awaited) return;
      // Its own timing is of the wrong request once a connection has been lost.
      const latencyMs = performance.now() - sentMs;
      cause = run.traffic.accepts(awaited.pattern, status) ? undefined : describeStatus(status, "");
      if (cause === undefined) successes++;
      recorder.record({
        arm,
        atMs,
        pattern: awaited.pattern,
        latencyMs,
        serviceMs: latencyMs,
        timedOut: false,
        cause,
        headers,
      });
      awaited = undefined;
    });
    connection.on("body", (chunk: Buffer) => {
      bodyBytes += chunk.length;
      if (bodyBytes <= MAX_BODY_BYTES) return;
      cause = TOO_LARGE;
      connection.responseMax = 1;
      connection.conn.destroy(new Error(cause));
    });
    connection.on("connError", (error) => {
      cause ??= codeOf(error);
    });
    connection.on("done", () => {
      reportLost();
      // Each connection is timed to its own last response. A cut at the end of the turn would undercount slow requests.
      perSecond += successes / ((performance.now() - startMs) / 1000);
    });
  }

  const address = url.hostname.endsWith(".localhost") ? `${url.protocol}//127.0.0.1:${url.port}` : url.origin;
  const options = {
    url: address,
    connections,
    timeout: timeoutMs / 1000,
    duration: 86_400,
    sampleInt: 20,
    skipAggregateResult: true,
  };
  const done = autocannon({ ...options, setupClient: setupClient as unknown as autocannon.Options["setupClient"] });
  await nextTurn();
  await Promise.all(connected);
  await sleep(seconds * 1000);
  for (const connection of opened) connection.responseMax = 1;
  await done;
  return perSecond;
}

/** The measured time is shared among the arms. */
export async function runSaturated(run: Runner, schedule: Schedule): Promise<RunOutcome> {
  const { clients, traffic, signal } = run;
  const { seconds, warmupSeconds, seed } = schedule.plan;
  const turns = Math.max(MIN_TURNS, Math.round(seconds / clients.length / SLICE_SECONDS));
  const recorder = new Recorder(
    clients.map(({ endpoint }) => endpoint.name),
    1000,
  );
  const size = Math.max(REQUESTS_PER_TURN, at(clients, 0).settings.connections);
  let turn = warmupSeconds > 0 ? -1 : 0;
  let elapsed = 0;
  const notesOnPauses = watchForPauses();
  for (; turn < turns && !signal.aborted; turn++) {
    const draws = range(size, turn * size).map((round) => {
      const { pattern, serial } = schedule.round(round);
      return traffic.draw(pattern, serial);
    });
    while (turn === 0 && Date.now() < run.startsAtMs && !signal.aborted) await sleep(20);
    const turnSeconds = (turn < 0 ? warmupSeconds : seconds / turns) / clients.length;
    const atMs = turn < 0 ? -1 : elapsed * 1000;
    for (const client of new Random(seed, turn).shuffle(clients)) {
      const { name: arm, foreign } = client.endpoint;
      const built: Built[] = [];
      for (const draw of draws)
        built.push({ pattern: draw.pattern, request: await client.prepare(traffic.request(draw, foreign)) });
      const requestsPerSecond = await runTurn(run, client, built, { seconds: turnSeconds, atMs, recorder });
      if (turn >= 0) elapsed += turnSeconds;
      const slice = turn < 0 ? undefined : { arm, requestsPerSecond };
      run.onEntry({ seconds: elapsed, measurement: recorder.drain(), slice }, recorder.status());
    }
  }
  const finished = turn === turns;
  return { seconds: finished ? seconds : elapsed, finished, nextRound: 0, unevenWrites: 0, notes: notesOnPauses() };
}
