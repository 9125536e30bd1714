import { beforeAll, expect, it } from "vitest";
import { unexpectedAnswer } from "../../../src/api/answer.js";
import { countCalls, currentTally } from "../../../src/api/counting-client.js";
import { createArmHandler } from "../../../src/api/handler.js";
import { emptyTally } from "../../../src/api/tally.js";
import { asDocumentClient, createClient } from "../../../src/dynamodb/client.js";
import { serve } from "../../support/servers.js";

const MB = 1024 * 1024;

it.each([
  ["x", 5.9 * MB, 200],
  ["x", 6.1 * MB, 500],
  ["語", 2.1 * MB, 500],
  // Lambda's response holds the body as a JSON string, so each quote is escaped twice.
  ['"', 1.6 * MB, 500],
])("an answer of %s × %i gets %i, as on Lambda", async (character, count, status) => {
  const scenario = {
    patterns: { big: { route: "GET /big" } },
    designs: { a: { patterns: { big: () => character.repeat(count) } } },
  };
  const arm = { name: "a", design: "a", takesWrites: true };
  const handle = createArmHandler({ scenario, arm, knobs: {}, tables: {} } as any);
  const { statusCode, body } = await handle({ routeKey: "GET /big" });
  expect([statusCode, body.includes("Lambda's limit of 6 MB")]).toEqual([status, status === 500]);
  if (status === 500)
    expect(unexpectedAnswer("a", "big", { method: "GET", path: "/big" }, { status, body }).message).toMatch(
      /fewer attributes\.$/,
    );
});

it("answers with the contents of a Map, so that two different ones do not pass for equal", async () => {
  const scenario = {
    patterns: { one: { route: "GET /one" } },
    designs: { a: { patterns: { one: () => ({ byId: new Map([["x", new Set([2, 1])]]) }) } } },
  };
  const handle = createArmHandler({ scenario, arm: { name: "a", design: "a" }, knobs: {}, tables: {} } as any);
  expect((await handle({ routeKey: "GET /one" })).body).toBe('{"byId":{"x":[1,2]}}');
});

let reply: [number, object];
let db: ReturnType<typeof asDocumentClient>;
beforeAll(async () => {
  const endpoint = await serve((_, response) => response.writeHead(reply[0]).end(JSON.stringify(reply[1])));
  db = asDocumentClient(countCalls(createClient({ endpoint })));
});

const get = () => db.batchGet({ RequestItems: { t: { Keys: [{ id: "1" }] } } });
const write = () => db.batchWrite({ RequestItems: { t: [{ PutRequest: { Item: { id: "1" } } }] } });
const execute = () => db.batchExecuteStatement({ Statements: [{ Statement: "SELECT * FROM t" }] });
const transact = () => db.transactWrite({ TransactItems: [{ Put: { TableName: "t", Item: { id: "1" } } }] });
const units = (CapacityUnits: number) => ({ ConsumedCapacity: [{ TableName: "t", CapacityUnits }] });
const UnprocessedKeys = { t: { Keys: [{ id: { S: "1" } }] } };
const UnprocessedItems = { t: [{ PutRequest: { Item: { id: { S: "1" } } } }] };
const cancelled = (Code: string) => ({ __type: "TransactionCanceledException", CancellationReasons: [{ Code }] });

it.each([
  ["a whole batch", write, 200, { UnprocessedItems: {} }, 0],
  ["unprocessed items", write, 200, { UnprocessedItems, ...units(300) }, 1],
  ["unprocessed keys", get, 200, { UnprocessedKeys, ...units(5) }, 1],
  ["keys left over by a full response", get, 200, { UnprocessedKeys, ...units(2000) }, 0],
  ["a throttled statement", execute, 200, { Responses: [{}, { Error: { Code: "ThrottlingError" } }] }, 1],
  ["a throttled transaction", transact, 400, cancelled("ThrottlingError"), 1],
  ["a failed condition", transact, 400, cancelled("ConditionalCheckFailed"), 0],
] as const)("counts the throttles of %s", async (_, call, status, body, throttles) => {
  reply = [status, body];
  const tally = emptyTally();
  await currentTally.run(tally, () => call().catch(() => {}));
  expect([tally.calls, tally.throttles]).toEqual([1, throttles]);
});
