// Saves what commands have written to a data set. Only a reload clears a divergence, whoever else uses the data.

import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimes } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { mapValues } from "../../src/collections.js";
import { errorCode } from "../../src/errors.js";
import { writeAtomically } from "../../src/files/atomic.js";
import { digest } from "../../src/files/digest.js";
import { filesFolder, type Manifest, readManifest, writeManifest } from "./manifest.js";

export const CUT_OFF = "an earlier command stopped in the middle of its writes";

export interface WriteHistory {
  update(change: Partial<Pick<Manifest, "writes" | "servedWrites" | "writesUncounted" | "diverged">>): void;
  close(): void;
}

/** For a throwaway copy. */
export const NO_HISTORY: WriteHistory = { update() {}, close() {} };

/** For the command that holds the folder's lock. It saves every change at once. */
export function keepHistory(folder: string, manifest: Manifest): WriteHistory {
  let saved = readManifest(folder)?.diverged;
  let foundByOthers: string | null = null;
  return {
    update(change) {
      // Shards take no lock, and may have saved a divergence since.
      const stored = readManifest(folder)?.diverged ?? null;
      if (stored !== saved) foundByOthers ??= stored;
      Object.assign(manifest, change, foundByOthers && { diverged: foundByOthers });
      writeManifest(folder, manifest);
      saved = manifest.diverged;
    },
    close() {},
  };
}

type ShardWrites = Pick<Manifest, "writes" | "writesUncounted" | "diverged">;

const addWrites = (manifest: Manifest, shard: ShardWrites): Manifest => ({
  ...manifest,
  writes: {
    ...manifest.writes,
    ...mapValues(shard.writes, (used, pattern) => Math.max(used, manifest.writes[pattern] ?? 0)),
  },
  writesUncounted: manifest.writesUncounted || shard.writesUncounted,
  diverged: manifest.diverged ?? shard.diverged,
});

/** A process id means something only on its own machine. */
const markerPrefix = (): string => `writing-${digest(hostname())}-`;
const MARKER_NAME = /^writing-[\w-]+-(\d+)$/;
/** A live shard touches its marker, so that a dead one shows on another machine, or after its process id is reused. */
const TOUCH_EVERY_MS = 5_000;
const DEAD_AFTER_MS = 60_000;

/**
 * For commands that share data. They must all start from the same write numbers, so each saves them only at its end.
 * Until then, a marker file holds what it would save.
 */
export function shareHistory(folder: string, manifest: Manifest): WriteHistory {
  const files = filesFolder(folder, manifest);
  const marker = join(files, `${markerPrefix()}${randomBytes(4).toString("hex")}-${process.pid}`);
  const touching = setInterval(() => utimes(marker, new Date(), new Date(), () => {}), TOUCH_EVERY_MS).unref();
  return {
    update(change) {
      const { writes, writesUncounted, diverged } = Object.assign(manifest, change);
      if (existsSync(files)) writeAtomically(marker, JSON.stringify({ writes, writesUncounted, diverged }));
    },
    close() {
      clearInterval(touching);
      const stored = readManifest(folder);
      if (stored?.id === manifest.id) writeManifest(folder, addWrites(stored, manifest));
      rmSync(marker, { force: true });
    },
  };
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** What the marker of a killed shard holds. Nothing for a live shard, or for any other file. */
function readKilledShard(files: string, name: string): ShardWrites[] {
  const pid = MARKER_NAME.exec(name)?.[1];
  if (!pid) return [];
  try {
    const path = join(files, name);
    const isGone = name.startsWith(markerPrefix()) && !isRunning(Number(pid));
    if (!isGone && Date.now() - statSync(path).mtimeMs < DEAD_AFTER_MS) return [];
    return [JSON.parse(readFileSync(path, "utf8"))];
  } catch (error) {
    // The shard has ended meanwhile, or its marker does not say how far it got.
    return errorCode(error) === "ENOENT" ? [] : [{ writes: {}, writesUncounted: true, diverged: CUT_OFF }];
  }
}

/** The manifest, with the write numbers and the divergence that killed shards could not save. */
export function addKilledShards(folder: string, manifest: Manifest): Manifest {
  const files = filesFolder(folder, manifest);
  return readdirSync(files)
    .flatMap((name) => readKilledShard(files, name))
    .reduce(addWrites, manifest);
}
