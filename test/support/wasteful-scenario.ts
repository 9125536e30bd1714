/**
 * Design `a` has a fault in each table, and design `b` the change that mends it. A pattern is named after its table,
 * with a suffix if the table has several. `only` picks tables.
 */
export const wastefulScenario = (only: string[]) => `
import { queryAll, scanAll } from "tablebench";

const ONLY = ${JSON.stringify(only)};
const keys = { partitionKey: "pk", sortKey: "sk" };
const mine = ({ T, user }, more = {}, values = {}) => ({
  TableName: T, KeyConditionExpression: "pk = :pk", ExpressionAttributeValues: { ":pk": "USER#" + user, ...values }, ...more,
});
const show = (items) => ({ at: new Date().getFullYear(), page: { rows: items.map(({ sk, score }) => ({ ref: sk.slice(5), stats: { points: score } })) } });
const all = (c, more, values) => queryAll(c.db, mine(c, more, values));
const some = async (c, more, values) => (await c.db.query(mine(c, more, values))).Items;
const key = ({ user, id }, suffix = "") => ({ pk: "USER#" + user, sk: "POST#" + id + suffix });
const bump = (c, suffix) => ({ TableName: c.T, Key: key(c, suffix), UpdateExpression: "ADD hits :one", ExpressionAttributeValues: { ":one": 1 } });
// The second is refused, and pays for the whole item all the same.
const bumpTwice = (c, suffix) => c.db.update(bump(c, suffix))
  .then(() => c.db.update({ ...bump(c, suffix), ConditionExpression: "attribute_not_exists(hits)" }).catch(() => ({})));
const get = async (c, suffix, more) => (await c.db.get({ TableName: c.T, Key: key(c, suffix), ...more })).Item;
const byState = { indexes: { byState: { partitionKey: ["pk", "state"], sortKey: "sk" } } };
const open = (c) => all(c, { IndexName: "byState", KeyConditionExpression: "pk = :pk AND #s = :s", ExpressionAttributeNames: { "#s": "state" } }, { ":s": "open" });
const add = (c) => c.db.put({ TableName: c.T, Item: { ...key(c, "x"), state: "done", hits: 0, body: "n".repeat(2500) } }).then(() => ({}));
const inTwo = ({ hits, ...item }) => [item, { pk: item.pk, sk: item.sk + "#n", hits }];
const both = async (c) => ({ body: (await get(c)).body, hits: (await get(c, "#n")).hits });
const whole = (c) => get(c).then(({ body, hits }) => ({ body, hits }));
// There is nothing to mend, so design b need not repeat it.
const silent = (read) => ({ onlyInA: true, reads: { "": [read, async () => ({})] } });

let served = 0;

const CASES = {
  slice: { reads: { "": [async (c) => show((await all(c)).slice(0, 3)), async (c) => show(await some(c, { Limit: 3 }))] } },
  paged: {
    bodyFactor: 25,
    table: { tableClass: "infrequent-access" },
    reads: { "": [async (c) => show((await all(c, { ConsistentRead: true })).slice(-2).reverse()), async (c) => show(await some(c, { ConsistentRead: true, Limit: 2, ScanIndexForward: false }))] },
  },
  latest: {
    table: { indexes: { byScore: { partitionKey: "pk", sortKey: { name: "score", type: "number" } } } },
    reads: { "": [async (c) => ({ best: (await all(c, { IndexName: "byScore" })).at(-1).score }), async (c) => ({ best: (await some(c, { IndexName: "byScore", Limit: 1, ScanIndexForward: false }))[0].score })] },
  },
  range: { reads: { "": [async (c) => show((await all(c)).filter(({ sk }) => sk.startsWith("POST#" + c.id.slice(0, -1)))), async (c) => show(await all(c, { KeyConditionExpression: "pk = :pk AND begins_with(sk, :p)" }, { ":p": "POST#" + c.id.slice(0, -1) }))] } },
  filter: {
    fixed: byState,
    reads: { "": [async (c) => show(await all(c, { FilterExpression: "#s = :s", ExpressionAttributeNames: { "#s": "state" } }, { ":s": "open" })), async (c) => show(await open(c))] },
    writes: { Add: [add] },
  },
  code: { fixed: byState, reads: { "": [async (c) => show((await all(c)).filter(({ state }) => state === "open")), async (c) => show(await open(c))] } },
  newest: {
    fixed: byState,
    reads: { "": [async (c) => show((await all(c)).filter(({ state }) => state === "done").slice(0, 9)), async (c) => show(await some(c, { IndexName: "byState", Limit: 9, KeyConditionExpression: "pk = :pk AND #s = :s", ExpressionAttributeNames: { "#s": "state" } }, { ":s": "done" }))] },
  },
  kind: {
    rekey: (item) => (item.state === "open" ? { ...item, sk: "OPEN#" + item.sk.slice(5) } : item),
    reads: { "": [async (c) => show(await all(c, { FilterExpression: "#s = :s", ExpressionAttributeNames: { "#s": "state" } }, { ":s": "open" })), async (c) => show(await all(c, { KeyConditionExpression: "pk = :pk AND begins_with(sk, :p)" }, { ":p": "OPEN#" }))] },
  },
  // A replay in the metered thread would run ahead of the count, and pay for a get.
  stateful: silent(async (c) => {
    if (++served > 5) await get(c);
    return { ...show((await all(c)).slice(0, 2)), served: "n" + served };
  }),
  scan: { reads: { "": [async (c) => show(await scanAll(c.db, { TableName: c.T, FilterExpression: "pk = :pk", ExpressionAttributeValues: { ":pk": "USER#" + c.user } })), async (c) => show(await all(c))] } },
  counter: {
    store: inTwo,
    bodyFactor: 6,
    reads: { Get: [whole, both] },
    writes: { "": [(c) => bumpTwice(c), (c) => bumpTwice(c, "#n")], Add: [add, (c) => add(c).then(() => c.db.put({ TableName: c.T, Item: { ...key(c, "x#n"), hits: 0 } })).then(() => ({}))] },
  },
  reput: {
    store: inTwo,
    bodyFactor: 6,
    table: { tableClass: "infrequent-access", indexes: { byState: { partitionKey: "state" } } },
    writes: { "": ["", "#n"].map((suffix) => async (c) => {
      const item = await get(c, suffix, { ConsistentRead: true });
      await c.db.transactWrite({ TransactItems: [{ Put: { TableName: c.T, Item: { ...item, hits: item.hits + 1 } } }] });
      return {};
    }) },
  },
  copies: {
    bodyFactor: 4,
    table: { indexes: { byHits: { partitionKey: "pk", sortKey: { name: "hits", type: "number" } } } },
    fixed: { indexes: { byHits: { partitionKey: "pk", sortKey: { name: "hits", type: "number" }, projection: ["score", "state"] } } },
    reads: { List: [async (c) => show(await all(c, { IndexName: "byHits" }))] },
    writes: { "": [(c) => c.db.update(bump(c)).then(() => ({}))], Add: [add] },
  },
  count: silent(async (c) => ({ count: (await all(c)).length })),
  total: silent(async (c) => all(c).then((items) => ({ ...show(items.slice(0, 3)), total: items.reduce((n, { score }) => n + score, 0) }))),
  top: silent(async (c) => show((await all(c)).sort((a, b) => b.score - a.score).slice(0, 3))),
  max: silent(async (c) => show((await all(c)).sort((a, b) => b.score - a.score).slice(0, 1))),
  small: { bodyFactor: 0, ...silent(async (c) => show((await all(c)).slice(0, 3))) },
  page: silent(async (c) => show(await some(c, { Limit: 10, FilterExpression: "#s = :s", ExpressionAttributeNames: { "#s": "state" } }, { ":s": "open" }))),
  keyed: {
    bodyFactor: 4,
    table: { indexes: { byState: { partitionKey: "state", projection: "keys" } } },
    writes: { "": [(c) => c.db.update({ ...bump(c), UpdateExpression: "SET #s = :s ADD hits :one", ExpressionAttributeNames: { "#s": "state" }, ExpressionAttributeValues: { ":s": "done", ":one": 1 } }).then(() => ({}))] },
  },
  rewrite: { writes: { "": [(c) => c.db.update({ TableName: c.T, Key: key(c), UpdateExpression: "SET body = :b", ExpressionAttributeValues: { ":b": "r".repeat(5000) } }).then(() => ({}))], Add: [add] } },
};
const cases = Object.entries(CASES).filter(([name]) => ONLY.includes(name));
const patterns = cases.flatMap(([table, { reads = {}, writes = {} }]) =>
  [["GET", reads], ["POST", writes]].flatMap(([method, codes]) => Object.entries(codes).map(([suffix, code]) => ({ name: table + suffix, table, method, code }))));

const design = (fixed) => ({
  tables: Object.fromEntries(cases.map(([name, one]) => [name, { ...keys, ...one.table, ...(fixed && one.fixed) }])),
  store: ({ user, id, score, state, size }) => cases.flatMap(([table, { bodyFactor = 1, store, onlyInA, rekey = (item) => item }]) => {
    if (fixed && onlyInA) return [];
    const item = rekey({ ...key({ user, id }), score, state, hits: 0, body: "é".repeat((size * bodyFactor) / 2) });
    return (fixed && store ? store(item) : [item]).map((item) => ({ table, item }));
  }),
  patterns: Object.fromEntries(patterns.map(({ name, table, code }) => [name, ({ db, tables, params }) => code.at(fixed ? -1 : 0)({ db, T: tables[table], ...params })])),
});

export default {
  name: "wasteful",
  entities: { post: { user: "string", id: "string", score: "number", state: "string", size: "number" } },
  size: 4,
  *generate({ index, random }) {
    for (let n = 0; n < [12, 20, 28, 44][index % 4]; n++) {
      const id = "p" + index + "-" + n.toString(4).padStart(3, "0");
      yield { entity: "post", user: "u" + index, id, score: random.int(1, 1e6), state: n % 7 === 2 ? "open" : "done", size: n % 9 === 4 ? 5000 : random.int(300, 1200) };
    }
  },
  patterns: Object.fromEntries(patterns.map(({ name, method }) => [name, { route: method + " /" + name + "/{user}/{id}", from: "post" }])),
  designs: { a: design(false), b: design(true) },
};
`;
