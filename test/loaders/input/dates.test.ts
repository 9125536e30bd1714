import { expect, it } from "vitest";
import { readDate } from "../../../loaders/input/dates.js";

it.each([
  ["20260304T050607Z", "2026-03-04T05:06:07.000Z"],
  ["20260304T050607.5+0130", "2026-03-04T03:36:07.500Z"],
  ["2026-03-04T05:06+01:99", undefined],
  ["2026-03-04 5:06 PM EST", undefined],
])("reads the time %s as %s", (text, expected) => {
  expect(readDate(text, "dmy", true)).toBe(expected);
});
