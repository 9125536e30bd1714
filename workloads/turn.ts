// Saturates one arm for a period (a turn).
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import autocannon from "autocannon";
import type { ReadyRequest } from "../src/api/request.js";
import { sum } from "../src/collections.js";
import { type AutocannonClient, type BuiltRequest, ConnectionWatch, type Watching } from "./connection-watch.js";

/** One period in which one arm gets all the load. */
export interface Turn extends Watching {
  /** Sent in order, and again from the start if the turn outlasts them. */
  requests: BuiltRequest[];
  seconds: number;
}

function handOverRequests(connection: AutocannonClient, requests: BuiltRequest[], host: string): void {
  // The request is not spread: each copy would get its own V8 hidden class, which slows autocannon by a tenth.
  const entries = requests.map(({ request: { method, path, body, headers } }) => ({
    method,
    path,
    body,
    headers: { host, ...headers } as ReadyRequest["headers"],
    requestBuffer: Buffer.alloc(0),
  }));
  connection.setRequests(entries);
  // autocannon writes a Connection header of its own, even beside the user's.
  for (const entry of entries.filter(({ headers }) => headers.connection))
    entry.requestBuffer = Buffer.from(String(entry.requestBuffer).replace("Connection: keep-alive\r\n", ""));
}

/** Returns the turn's successes per second. Requests under way at its end are waited for and recorded. */
export async function runTurn(turn: Turn): Promise<number> {
  const { connections, timeoutMs } = turn.client.settings;
  const { host, origin } = new URL(turn.client.endpoint.url);
  const watches: ConnectionWatch[] = [];

  function setupClient(connection: AutocannonClient): void {
    const own = turn.requests.filter((_, position) => position % connections === watches.length);
    handOverRequests(connection, own, host);
    watches.push(new ConnectionWatch(connection, turn, own));
  }

  const done = autocannon({
    url: origin,
    connections,
    timeout: timeoutMs / 1000,
    duration: 86_400,
    sampleInt: 20,
    skipAggregateResult: true,
    setupClient: setupClient as unknown as autocannon.Options["setupClient"],
  });
  await nextTurn();
  await Promise.all(watches.map(({ opened }) => opened));
  await sleep(turn.seconds * 1000);
  for (const watch of watches) watch.endAfterThisRequest();
  await done;
  return sum(watches, ({ successesPerSecond }) => successesPerSecond);
}
