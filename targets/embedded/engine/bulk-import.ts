import { type ChainedBatch, ClassicLevel } from "classic-level";
import type { StoreWriter } from "../../../src/target.js";

/** The built-in encodings would wrap each array in a Buffer, which LevelDB's binding does not need. */
const AS_BYTES = {
  name: "bytes",
  format: "buffer",
  encode: (bytes: Uint8Array) => bytes as Buffer,
  decode: (bytes: Buffer) => bytes,
} as const;

/**
 * Only a full garbage collection frees a batch's memory, and a load makes too little garbage to cause one. So two
 * batches take turns. `write` would close one; `_write` is the same without that.
 */
type ReusableBatch = ChainedBatch<ClassicLevel<Uint8Array, Uint8Array>, Uint8Array, Uint8Array> & {
  _write(options: object): Promise<void>;
};

/** Opens a store for import. Entries in key order need no compaction, now or later under a benchmark. */
export async function openStore(path: string): Promise<StoreWriter> {
  const store = new ClassicLevel<Uint8Array, Uint8Array>(path, { keyEncoding: AS_BYTES, valueEncoding: AS_BYTES });
  await store.open();
  let writing: Promise<void> = Promise.resolve();
  let [batch, spare] = [store.batch(), store.batch()] as [ReusableBatch, ReusableBatch];
  return {
    put: (key, value) => void batch.put(key, value),
    async flush() {
      await writing;
      writing = batch._write({});
      writing.catch(() => {}); // The next flush, or the close, reports it.
      [batch, spare] = [spare.clear(), batch];
    },
    async close() {
      await writing.finally(() => store.close());
      // Opening turns the log into a table file, so that the engine's first start is not taken for writing.
      await store.open();
      await store.close();
    },
  };
}
