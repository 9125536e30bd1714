// Whether two arms gave the same answer, and where they first differ.

import { isDeepStrictEqual } from "node:util";
import { compareNumber, stringify } from "lossless-json";
import { type Answer, describeStatus } from "../src/api/answer.js";
import { formatStep } from "../src/scenario/answer-paths.js";
import { applyRules, isContainer, isNumber, parseBody, type Rule } from "./answer-values.js";

export interface Difference {
  path: string;
  /** What each answer has there, ready to print. */
  values: [string, string];
}

const MAX_SHOWN_CHARACTERS = 200;

const readMember = (value: Record<string, unknown>, key: string): unknown =>
  Object.hasOwn(value, key) ? value[key] : undefined;

function show(value: unknown): string {
  const text = stringify(value) ?? "nothing";
  return text.length > MAX_SHOWN_CHARACTERS ? `${text.slice(0, MAX_SHOWN_CHARACTERS)}…` : text;
}

function findDifference(a: unknown, b: unknown): Difference | undefined {
  if (!isContainer(a) || !isContainer(b) || Array.isArray(a) !== Array.isArray(b)) {
    const same = isNumber(a) && isNumber(b) ? compareNumber(a.value, b.value) === 0 : a === b;
    return same ? undefined : { path: "", values: [show(a), show(b)] };
  }
  for (const key of new Set([...Object.keys(a), ...Object.keys(b)])) {
    const difference = findDifference(readMember(a, key), readMember(b, key));
    if (difference) return { ...difference, path: (Array.isArray(a) ? `[${key}]` : formatStep(key)) + difference.path };
  }
  return undefined;
}

/** A JSON number that a double may not hold exactly. */
const LONG_NUMBER = /(?:^|[:,[])\s*-?(?:[\d.]{16}|[\d.]+e)/i;

/** Most answers differ only in the order of their keys, and JSON.parse shows that several times quicker. */
function areSurelyEqual(a: string, b: string): boolean {
  try {
    return a === b || (!LONG_NUMBER.test(a) && !LONG_NUMBER.test(b) && isDeepStrictEqual(JSON.parse(a), JSON.parse(b)));
  } catch {
    return false;
  }
}

/** Numbers are compared exactly, by value. The order of an object's keys is ignored; that of an array only by a rule. */
export function compareAnswers(a: Answer, b: Answer, rules: Rule[] = []): Difference | undefined {
  if (a.status !== b.status) {
    const describe = ({ status, body }: Answer): string => show(describeStatus(status, body));
    return { path: "the status", values: [describe(a), describe(b)] };
  }
  if (areSurelyEqual(a.body, b.body)) return undefined;
  const difference = findDifference(applyRules(parseBody(a), rules), applyRules(parseBody(b), rules));
  return difference && { ...difference, path: `$${difference.path}` };
}
