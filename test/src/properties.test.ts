import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { range } from "../../src/collections.js";
import { itemSize } from "../../src/index.js";
import { MeasurementSum } from "../../src/record/measurement.js";
import { Histogram } from "../../src/stats/histogram.js";
import { Recorder } from "../../workloads/recorder.js";
import { Schedule } from "../../workloads/schedule.js";

describe("the schedule", () => {
  const plans = fc.record({
    seed: fc.nat(),
    rate: fc.double({ min: 0.5, max: 80, noNaN: true }),
    seconds: fc.integer({ min: 1, max: 5 }),
    warmupSeconds: fc.nat(2),
    mix: fc.record({ read: fc.integer({ min: 1, max: 9 }), write: fc.double({ min: 0.1, max: 5, noNaN: true }) }),
    firstWrites: fc.record({ write: fc.nat(1000) }),
  });
  const ARMS = [true, false, true].map((takesWrites) => ({ takesWrites }));

  it("sends each round to every arm once, evenly spaced, and no write to a variant", () => {
    fc.assert(
      fc.property(plans, (plan) => {
        const schedule = new Schedule(plan, ARMS);
        for (const number of range(schedule.endRound - schedule.firstRound, schedule.firstRound)) {
          const { pattern, sends } = schedule.round(number);
          expect(sends.map(({ arm }) => arm).sort()).toEqual(pattern === "write" ? [0, 2] : [0, 1, 2]);
          for (const [slot, { atMs }] of sends.entries())
            expect((atMs * plan.rate) / 1000).toBeCloseTo(number + slot / sends.length);
          expect(sends[0].atMs).toBeLessThan(plan.seconds * 1000);
        }
      }),
      { numRuns: 30 },
    );
  });

  it("numbers each pattern's requests without a gap, writes from where the last run stopped", () => {
    fc.assert(
      fc.property(plans, (plan) => {
        const schedule = new Schedule(plan, ARMS);
        const rounds = range(schedule.endRound - schedule.firstRound, schedule.firstRound).map((number) =>
          schedule.round(number),
        );
        const serials = (name: string) => rounds.filter(({ pattern }) => pattern === name).map(({ serial }) => serial);
        expect(serials("write")).toEqual(range(serials("write").length, plan.firstWrites.write));
        expect(serials("read")).toEqual(range(serials("read").length, serials("read")[0]));
        expect(schedule.serialAt("write", schedule.endRound)).toBe(plan.firstWrites.write + serials("write").length);
      }),
    );
  });

  it("keeps to the mix, and gives no arm the first place more often", () => {
    const schedule = new Schedule(
      { seed: 1, rate: 1, seconds: 6000, warmupSeconds: 0, mix: { a: 7, b: 2, c: 1 }, firstWrites: {} },
      ARMS,
    );
    const rounds = range(6000).map((number) => schedule.round(number));
    expect(["a", "b", "c"].map((name) => rounds.filter(({ pattern }) => pattern === name).length)).toEqual([
      4200, 1200, 600,
    ]);
    for (const arm of [0, 1, 2])
      expect(Math.abs(rounds.filter(({ sends }) => sends[0].arm === arm).length - 2000)).toBeLessThan(120);
  });
});

describe("histograms", () => {
  const micros = fc.array(fc.oneof(fc.nat(5_000), fc.nat(120_000_000)), { minLength: 1, maxLength: 200 });
  const of = (values: number[]) => {
    const histogram = new Histogram();
    for (const value of values) histogram.recordMs(value / 1000);
    return histogram;
  };

  it("give every percentile within 0.05% of the sorted samples, and the exact maximum", () => {
    fc.assert(
      fc.property(micros, fc.integer({ min: 1, max: 100 }), (values, percent) => {
        const exact = values.toSorted((a, b) => a - b)[Math.ceil((percent * values.length) / 100) - 1];
        const ours = of(values).quantileMs(percent / 100) * 1000;
        expect(Math.abs(ours - exact)).toBeLessThanOrEqual(exact / 2000 + 1e-6);
        expect(of(values).quantileMs(1)).toBe(Math.max(...values) / 1000);
      }),
    );
  });

  it("merge to exactly what one histogram of all the samples holds", () => {
    fc.assert(
      fc.property(fc.array(micros), (parts) => {
        expect(Histogram.of(parts.map((part) => of(part).encode())).encode()).toBe(of(parts.flat()).encode());
      }),
    );
  });

  it("add up to the same windows whatever the order and grouping in which requests finish", () => {
    const requests = fc.array(
      fc.record({ atMs: fc.nat(60_000), latencyMs: fc.nat(900), timedOut: fc.boolean(), flush: fc.boolean() }),
      { maxLength: 100 },
    );
    fc.assert(
      fc.property(requests, (all) => {
        const [pieces, whole, total] = [new Recorder(["a"], 250), new Recorder(["a"], 2000), new MeasurementSum(2000)];
        for (const request of all) {
          for (const recorder of [pieces, whole]) recorder.record({ arm: "a", pattern: "p", ...request });
          if (request.flush) total.add(pieces.drain());
        }
        total.add(pieces.drain());
        expect(total.close()).toEqual(whole.drain());
      }),
    );
  });

  it("have no percentile when empty, and refuse what is not a number", () => {
    expect(new Histogram().quantileMs(0.5)).toBeNull();
    expect(() => new Histogram().recordMs(Number.NaN)).toThrow();
  });
});

describe("item sizes", () => {
  const numberSize = (N: string) => itemSize({ "": { N } });

  it("of a number are its base-100 digits without zeros at the ends, plus one, however it is spelt", () => {
    fc.assert(
      fc.property(fc.bigInt({ min: 1n, max: 10n ** 30n }), fc.integer({ min: -40, max: 40 }), (digits, exponent) => {
        let hundreds = exponent % 2 ? digits * 10n : digits;
        while (hundreds % 100n === 0n) hundreds /= 100n;
        const expected = Math.ceil(String(hundreds).length / 2) + 1;
        expect(
          [`${digits}e${exponent}`, `00${digits}0.00E${exponent - 1}`, `-${digits}e${exponent}`].map(numberSize),
        ).toEqual([expected, expected, expected + 1]);
      }),
    );
  });

  it("count UTF-8 and decoded bytes, and 3 for a map or list plus 1 for each member", () => {
    fc.assert(
      fc.property(
        fc.string({ unit: "grapheme" }),
        fc.string({ unit: "grapheme" }),
        fc.uint8Array(),
        (name, text, bytes) => {
          const utf8 = (value: string) => new TextEncoder().encode(value).length;
          const [S, B] = [{ S: text }, { B: Buffer.from(bytes).toString("base64") }];
          expect(itemSize({ [`n${name}`]: S })).toBe(1 + utf8(name) + utf8(text));
          expect([itemSize({ b: B }), itemSize({ b: { B: bytes } })]).toEqual([1 + bytes.length, 1 + bytes.length]);
          expect(itemSize({ m: { M: { l: { L: [S, B] } } } })).toBe(1 + 3 + 1 + 1 + 3 + 2 + utf8(text) + bytes.length);
        },
      ),
    );
  });
});
