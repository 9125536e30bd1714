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

type TableName = "headers" | "forms" | "responses" | "balances";
type Context<Params = unknown> = PatternContext<{ username: string } & Params, TableName>;

function store(record: FormsRecord): Stored<TableName>[] {
  const { entity, ...fields } = record;
  if (record.entity === "balance") return [{ table: "balances", item: fields }];
  const { username, formId } = record;
  if (record.entity === "response")
    return [{ table: "responses", item: { formId, respondent: record.respondent, answers: record.answers } }];
  return [
    // One feed in time order needs one partition key, however many tables there are.
    {
      table: "headers",
      item: { feed: "main", position: `${record.createdAt}#${username}#${formId}`, ...toHeader(record) },
    },
    { table: "forms", item: { ...fields, position: `${record.createdAt}#${formId}` } },
  ];
}

const withoutKeys = ({ feed, position, ...fields }: Item): Item => fields;

async function getBalance({ db, tables, params: { username } }: Context): Promise<Item> {
  return orNotFound((await db.get({ TableName: tables.balances, Key: { username } })).Item);
}

async function getForm({ db, tables, params }: Context<{ createdAt: string; formId: string }>): Promise<Item> {
  const { Item } = await db.get({
    TableName: tables.forms,
    Key: { username: params.username, position: `${params.createdAt}#${params.formId}` },
  });
  return withoutKeys(orNotFound(Item));
}

export const multiTable = defineDesign(model, {
  description: "Headers, forms, responses and balances have a table each. Balances are keyed by user.",
  tables: {
    headers: { partitionKey: "feed", sortKey: "position", timeToLiveAttribute: "expiresAt" },
    forms: { partitionKey: "username", sortKey: "position" },
    responses: { partitionKey: "formId", sortKey: "respondent" },
    balances: { partitionKey: "username" },
  },
  store,

  patterns: {
    async feed({ db, tables, params }) {
      // TTL deletes days late, so the query itself leaves out what has expired.
      const headers = await queryAll(db, {
        TableName: tables.headers,
        KeyConditionExpression: "feed = :feed AND #position >= :oldest",
        ExpressionAttributeNames: { "#position": "position" },
        ExpressionAttributeValues: { ":feed": "main", ":oldest": String(params.now - FEED_SECONDS + 1) },
        ScanIndexForward: false,
        Limit: FEED_LENGTH,
      });
      return headers.map(withoutKeys);
    },
    async myForms(c) {
      const forms = queryAll(c.db, {
        TableName: c.tables.forms,
        KeyConditionExpression: "username = :name",
        ExpressionAttributeValues: { ":name": c.params.username },
      });
      return (await childrenOrNotFound(forms, () => getBalance(c))).map(withoutKeys);
    },
    loadForm: getForm,
    myTokens: getBalance,
    async responses(c) {
      const { formId } = await getForm(c);
      const responses = await queryAll(c.db, {
        TableName: c.tables.responses,
        KeyConditionExpression: "formId = :form",
        ExpressionAttributeValues: { ":form": formId },
      });
      return responses.map(({ respondent, answers }) => ({ respondent, answers }));
    },
    // One batch may span tables, so this is the same single call as with one table.
    async createForm(c) {
      await getBalance(c);
      await batchPutAll(c.db, c.tables, store({ entity: "form", ...c.params }));
    },
    async respond(c) {
      await getForm(c);
      await batchPutAll(c.db, c.tables, store({ entity: "response", ...c.params }));
      await c.db.update({
        TableName: c.tables.balances,
        Key: { username: c.params.respondent },
        UpdateExpression: "ADD tokens :one",
        ExpressionAttributeValues: { ":one": 1 },
      });
    },
  },
});
