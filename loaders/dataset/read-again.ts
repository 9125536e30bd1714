// Reads the source of a loaded data set once more, to learn what the load did not record.

import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { Progress } from "../../src/progress.js";
import type { DataRecord, Scenario } from "../../src/scenario/types.js";
import { identifyFiles } from "../input/file-source.js";
import { createItemMaker, type Destination, type ItemSink } from "../write/items.js";
import { type DataSettings, openSource } from "./settings.js";

export interface Rereading {
  /** What the progress bar calls it. */
  label: string;
  destinations: Destination[];
  onItem(record: DataRecord, ...made: Parameters<ItemSink>): void;
}

/** False, with nothing read, if the files that the data came from are gone or have changed. */
export async function readItemsAgain(
  scenario: Scenario,
  dataSettings: DataSettings,
  { label, destinations, onItem }: Rereading,
  progress: Progress,
): Promise<boolean> {
  const { knobs, files, spelling } = dataSettings;
  if (!files.every(({ path }) => existsSync(path))) return false;
  if (!isDeepStrictEqual(await identifyFiles(scenario, files, spelling), files)) return false;
  const source = await openSource(scenario, knobs, dataSettings, () => {});
  const makeItems = createItemMaker(scenario, knobs, destinations, source.describe);
  const task = progress.task(label, 1, "");
  await source
    .read(
      (record, origin) => makeItems(record, origin, (...made) => onItem(record, ...made)),
      (shareDone) => {
        progress.signal.throwIfAborted();
        task.update(shareDone);
      },
    )
    .finally(task.end);
  return true;
}
