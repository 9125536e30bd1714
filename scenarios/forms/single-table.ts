import {
  batchPutAll,
  childrenOrNotFound,
  defineDesign,
  type Item,
  orNotFound,
  type PatternContext,
  queryAll,
  type Stored,
} from "tablebench";
import { FEED_LENGTH, FEED_SECONDS, type FormsRecord, model, toHeader } from "./model.js";

type Context<Params = unknown> = PatternContext<{ username: string } & Params, "main">;

function store(record: FormsRecord): Stored<"main">[] {
  const item = (pk: string, sk: string, fields: Item): Stored<"main"> => ({
    table: "main",
    item: { pk, sk, ...fields },
  });
  const { entity, username, ...fields } = record;
  if (record.entity === "balance") return [item("USERTOKEN", username, fields)];
  if (record.entity === "response")
    return [item(`RESPONSE#${username}`, `${record.formId}#${record.respondent}`, { answers: record.answers })];
  const { createdAt, formId } = record;
  return [
    item("HEADER", `${createdAt}#${username}#${formId}`, toHeader(record)),
    item(username, `${createdAt}#${formId}`, fields),
  ];
}

/** A bare username is a partition key here, so "HEADER" and the like must never pass for one. */
const userPartition = (username: string): string =>
  orNotFound(/^(HEADER$|USERTOKEN$|RESPONSE#)/.test(username) ? undefined : username);
const toForm = ({ pk, sk, ...fields }: Item): Item => ({ username: pk, ...fields });

async function getBalance({ db, tables, params: { username } }: Context): Promise<Item> {
  const { Item } = await db.get({ TableName: tables.main, Key: { pk: "USERTOKEN", sk: username } });
  return { username, tokens: orNotFound(Item).tokens };
}

async function getForm({ db, tables, params }: Context<{ createdAt: string; formId: string }>): Promise<Item> {
  const { Item } = await db.get({
    TableName: tables.main,
    Key: { pk: userPartition(params.username), sk: `${params.createdAt}#${params.formId}` },
  });
  return toForm(orNotFound(Item));
}

export const singleTable = defineDesign(model, {
  description: "All headers share the partition key HEADER, and all balances USERTOKEN.",
  tables: { main: { partitionKey: "pk", sortKey: "sk", timeToLiveAttribute: "expiresAt" } },
  store,

  patterns: {
    async feed({ db, tables, params }) {
      // TTL deletes days late, so the query itself leaves out what has expired.
      const headers = await queryAll(db, {
        TableName: tables.main,
        KeyConditionExpression: "pk = :pk AND sk >= :oldest",
        ExpressionAttributeValues: { ":pk": "HEADER", ":oldest": String(params.now - FEED_SECONDS + 1) },
        ScanIndexForward: false,
        Limit: FEED_LENGTH,
      });
      return headers.map(({ pk, sk, ...header }) => header);
    },
    async myForms(c) {
      const forms = queryAll(c.db, {
        TableName: c.tables.main,
        KeyConditionExpression: "pk = :pk",
        ExpressionAttributeValues: { ":pk": userPartition(c.params.username) },
      });
      return (await childrenOrNotFound(forms, () => getBalance(c))).map(toForm);
    },
    loadForm: getForm,
    myTokens: getBalance,
    async responses(c) {
      const { username, formId } = await getForm(c);
      const responses = await queryAll(c.db, {
        TableName: c.tables.main,
        KeyConditionExpression: "pk = :pk AND begins_with(sk, :form)",
        ExpressionAttributeValues: { ":pk": `RESPONSE#${username}`, ":form": `${formId}#` },
      });
      return responses.map(({ sk, answers }) => ({ respondent: sk.slice(`${formId}#`.length), answers }));
    },
    async createForm(c) {
      await getBalance(c);
      await batchPutAll(c.db, c.tables, store({ entity: "form", ...c.params }));
    },
    async respond(c) {
      await getForm(c);
      await batchPutAll(c.db, c.tables, store({ entity: "response", ...c.params }));
      await c.db.update({
        TableName: c.tables.main,
        Key: { pk: "USERTOKEN", sk: c.params.respondent },
        UpdateExpression: "ADD tokens :one",
        ExpressionAttributeValues: { ":one": 1 },
      });
    },
  },
});
