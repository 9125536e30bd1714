import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { Sorter } from "../../../loaders/write/sorter.js";
import { workspace } from "../../support/cli.js";

const toText = (bytes: Uint8Array) => Buffer.from(bytes).toString();

it("gives back every entry in order, and marks repeated keys, across runs on disk and reads of any size", () => {
  const { path } = workspace();
  const key = fc.string({ unit: fc.constantFrom("a", "b", "aaaa", "~"), maxLength: 4 });
  const text = fc.string({ unit: fc.constantFrom("a", "é", "田", "👍", "\n"), maxLength: 20 });
  const value = fc.tuple(text, fc.constantFrom(1, 1, 1, 700, 5_000)).map(([one, times]) => one.repeat(times));
  const entries = fc.array(fc.tuple(key, value), { maxLength: 60, size: "max" });
  fc.assert(
    fc.property(entries, fc.constantFrom(256, 500_000), (added, runBytes) => {
      const sorter = new Sorter(path("sort"), runBytes);
      for (const [origin, entry] of added.entries()) sorter.add(...entry, origin);
      const origins: number[] = [];
      for (const { key, value, origin, twinOrigin } of sorter.sorted()) {
        expect([toText(key), toText(value)]).toEqual(added[origin]);
        expect(twinOrigin).toBe(added[origins.at(-1)]?.[0] === toText(key) ? origins.at(-1) : undefined);
        origins.push(origin);
      }
      expect(new Set(origins).size).toBe(added.length);
      expect(origins.map((origin) => added[origin][0])).toEqual(added.map(([one]) => one).toSorted());
    }),
    { numRuns: 20, endOnFailure: true },
  );
});

it("waits for a run to be written even when it is woken early", () => {
  const sorter = new Sorter(workspace().path("sort"), 40);
  vi.spyOn(Atomics, "wait").mockReturnValue("ok");
  for (const origin of [0, 1]) sorter.add(`key${origin}`, "value", origin);
  expect([...sorter.sorted()]).toHaveLength(2);
});
