import { defineModel, type Item, type Random, type RecordOf, type ValuesOf } from "tablebench";

const entities = {
  balance: { username: "string", tokens: "number" },
  // createdAt is in seconds since 1970.
  form: { username: "string", formId: "string", createdAt: "number", title: "string", questions: ["string"] },
  response: { username: "string", formId: "string", respondent: "string", answers: ["string"] },
} as const;

export type FormsRecord = RecordOf<typeof entities>;
export type Form = ValuesOf<typeof entities.form>;

const DAY = 86_400;
export const FEED_SECONDS = 28 * DAY;
export const FEED_LENGTH = 25;
/** The scenario's own "now". It is far ahead, so that real TTL never deletes an item in the middle of a run. */
const TODAY = Date.UTC(2090, 0, 1) / 1000;

/** The feed's view of a form. */
export const toHeader = ({ username, formId, createdAt, title }: Form): Item => ({
  username,
  formId,
  createdAt,
  title,
  expiresAt: createdAt + FEED_SECONDS,
});

const sentences = (random: Random, most: number): string[] =>
  Array.from({ length: random.int(2, 8) }, () => random.words(2, most));

export const model = defineModel({
  name: "forms",
  description: "A feed of forms, responses and token balances, with constant partition keys and TTL",
  entities,
  size: 12_000,

  *generate({ index, count, random, randomFor }) {
    const makeUsername = (user: number): string => `${randomFor("user", user).firstName().toLowerCase()}${user}`;
    const username = makeUsername(index);
    yield { entity: "balance", username, tokens: random.int(0, 40) };
    for (let forms = random.int(0, 4); forms > 0; forms--) {
      // A fifth of the headers have expired, and DynamoDB has not deleted them yet.
      const [formId, createdAt] = [random.uuid(), TODAY - random.int(1, 35 * DAY)];
      yield {
        entity: "form",
        username,
        formId,
        createdAt,
        title: random.words(3, 8),
        questions: sentences(random, 14),
      };
      for (let n = Math.min(count - 1, random.int(0, 6)); n > 0; n--) {
        yield {
          entity: "response",
          username,
          formId,
          respondent: makeUsername((index + n) % count),
          answers: sentences(random, 8),
        };
      }
    }
  },

  patterns: {
    feed: { route: "GET /feed", from: "balance", weight: 8, input: { now: "number" }, draw: () => ({ now: TODAY }) },
    myForms: { route: "GET /users/{username}/forms", from: "balance", weight: 2 },
    loadForm: { route: "GET /users/{username}/forms/{createdAt}/{formId}", from: "form", weight: 4 },
    myTokens: { route: "GET /users/{username}/tokens", from: "balance", weight: 2 },
    // Not in the mix. The same-answers check needs it to see what respond wrote.
    responses: { route: "GET /users/{username}/forms/{createdAt}/{formId}/responses", from: "form", weight: 0 },
    createForm: {
      route: "POST /users/{username}/forms",
      from: "balance",
      weight: 1,
      input: { formId: "string", createdAt: "number", title: "string", questions: ["string"] },
      draw: ({ random, serial }) => ({
        formId: random.uuid(),
        createdAt: TODAY + serial,
        title: random.words(3, 8),
        questions: sentences(random, 14),
      }),
    },
    // Each response comes from someone new, who earns their first token.
    respond: {
      route: "POST /users/{username}/forms/{createdAt}/{formId}/responses",
      from: "form",
      weight: 3,
      input: { respondent: "string", answers: ["string"] },
      draw: ({ random }) => ({ respondent: `guest${random.uuid().slice(-12)}`, answers: sentences(random, 8) }),
    },
  },
});
