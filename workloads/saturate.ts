// The closed loop: each connection sends again as soon as it is answered. Arms take turns, so each has the machine
// to itself and drift falls on all alike.

import { setTimeout as sleep } from "node:timers/promises";
import { at, range } from "../src/collections.js";
import { Random } from "../src/random/random.js";
import type { BuiltRequest } from "./connection-watch.js";
import type { Runner, RunOutcome } from "./paced.js";
import { watchForPauses } from "./pauses.js";
import { Recorder } from "./recorder.js";
import type { Schedule } from "./schedule.js";
import { runTurn } from "./turn.js";

const TURN_SECONDS = 1;
const MIN_TURNS = 2;
/** How many requests are built ahead of a turn, so that building them does not slow the sending. */
const REQUESTS_PER_TURN = 2_000;

/** Measures each arm's highest throughput. The run's duration is divided among the arms. */
export async function runSaturated(run: Runner, schedule: Schedule): Promise<RunOutcome> {
  const { clients, traffic, signal } = run;
  const { seconds, warmupSeconds, seed } = schedule.plan;
  const turns = Math.max(MIN_TURNS, Math.round(seconds / clients.length / TURN_SECONDS));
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
      const requests: BuiltRequest[] = [];
      for (const draw of draws)
        requests.push({ pattern: draw.pattern, request: await client.prepare(traffic.request(draw, foreign)) });
      const requestsPerSecond = await runTurn({ client, traffic, recorder, requests, seconds: turnSeconds, atMs });
      if (turn >= 0) elapsed += turnSeconds;
      const slice = turn < 0 ? undefined : { arm, requestsPerSecond };
      run.onEntry({ seconds: elapsed, measurement: recorder.drain(), slice }, recorder.status());
    }
  }
  const finished = turn === turns;
  return { seconds: finished ? seconds : elapsed, finished, nextRound: 0, unevenWrites: 0, notes: notesOnPauses() };
}
