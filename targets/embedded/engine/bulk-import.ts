import { ClassicLevel } from "classic-level";
import type { StoreWriter } from "../../../src/target.js";

/** The built-in encodings would wrap each array in a Buffer, which LevelDB's binding does not need. */
const AS_BYTES = {
  name: "bytes",
  format: "buffer",
  encode: (bytes: Uint8Array) => bytes as Buffer,
  decode: (bytes: Buffer) => bytes,
} as const;

/** Opens a store for import. Entries in key order need no compaction, now or later under a benchmark. */
export async function openStore(path: string): Promise<StoreWriter> {
  const store = new ClassicLevel<Uint8Array, Uint8Array>(path, { keyEncoding: AS_BYTES, valueEncoding: AS_BYTES });
  await store.open();
  let writing: Promise<void> = Promise.resolve();
  let batch = store.batch();
  let entries = 0;
  return {
    put: (key, value) => void batch.put(key, value),
    async flush() {
      entries += batch.length;
      await writing;
      writing = batch.write();
      writing.catch(() => {}); // The next flush, or the close, reports it.
      batch = store.batch();
      return entries;
    },
    async close() {
      await writing.finally(() => store.close());
      // Opening turns the log into a table file, so that the engine's first start is not taken for writing.
      await store.open();
      await store.close();
    },
  };
}
