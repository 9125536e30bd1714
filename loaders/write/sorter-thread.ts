// Sorts and writes one full buffer of entries while the main thread fills the other.
import { writeFileSync } from "node:fs";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { errorMessage } from "../../src/errors.js";
import { EntryBuffer } from "./sort-entries.js";

/** Asks the worker thread to sort a buffer of entries. */
export interface SortRequest {
  memory: SharedArrayBuffer;
  bytes: number;
  path: string;
}

/** How the main thread and the sorting thread signal each other. */
export interface SortChannel {
  /** 1 while a request is being worked on. */
  busy: Int32Array;
  errors: MessagePort;
}

const { busy, errors } = workerData as SortChannel;

let sorted = Buffer.alloc(0);

parentPort?.on("message", ({ memory, bytes, path }: SortRequest) => {
  try {
    if (sorted.length < bytes) sorted = Buffer.allocUnsafeSlow(memory.byteLength);
    writeFileSync(path, new EntryBuffer(memory).sortInto(sorted, bytes));
  } catch (error) {
    errors.postMessage(errorMessage(error));
  }
  Atomics.store(busy, 0, 0);
  Atomics.notify(busy, 0);
});
