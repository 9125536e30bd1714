// How items and index entries are keyed in LevelDB. Keys are ASCII, and sort as DynamoDB orders their items.
//
//   item-<table>~<hash>/<partition key>/<sort key>/
//   entry~<table>~<index>~<hash>/<each attribute of the index's key>/…<the item's own key>
//
// The item's own key tells apart entries whose index keys are equal.

import { hash } from "node:crypto";
import { at } from "../../../src/collections.js";
import type { WireItem, WireValue } from "../../../src/dynamodb/item.js";
import {
  type IndexLayout,
  indexEntry,
  type KeyAttribute,
  type Keyed,
  listPartitionKeys,
  listSortKeys,
  type NamedTable,
  type TableLayout,
} from "../../../src/dynamodb/layout.js";
import type { ItemEncoder, StoreEntry } from "../../../src/target.js";
import { dynalite } from "./dynalite.js";

/** Sorts after every character of a key. */
export const AFTER = "~";

export const itemPrefix = (table: string): string => `item-${table}~`;
export const entriesPrefix = (table: string, index?: string): string =>
  `entry~${table}~${index === undefined ? "" : `${index}~`}`;

const scratch = Buffer.allocUnsafeSlow(8192);

/** Without its closing slash, this is what the encodings of longer strings and binary values start with. */
export function encodeValue(value: WireValue | undefined, { type }: KeyAttribute): string {
  const text = type === "S" ? value?.S : undefined;
  // The same as dynalite's, without a new buffer for each of a load's millions of keys.
  if (text !== undefined && text.length * 3 <= scratch.length)
    return `${scratch.toString("hex", 0, scratch.write(text))}/`;
  return `${dynalite.toRangeStr(value?.[type], type)}/`;
}

export function encodeValues(item: WireItem, keys: KeyAttribute[]): string {
  let text = "";
  for (const key of keys) text += encodeValue(item[key.name], key);
  return text;
}

/** For a string, the same as dynalite's, without the five objects that it makes. */
const hashPartition = (value: unknown, type: KeyAttribute["type"]): string =>
  type === "S" ? hash("md5", `Outliers${value}`).slice(0, 6) : dynalite.hashPrefix(value, type);

/** Neighbouring items mostly share a partition key, and encoding it is the most expensive part of a load. */
const lastPartitions = new WeakMap<Keyed, { value: unknown; encoded: string }>();

/** The hash spreads partitions over a Scan's segments. */
export function encodePartition(item: WireItem, keyed: Keyed): string {
  if ((keyed.partitionKeyCount ?? 1) > 1) {
    const text = encodeValues(item, listPartitionKeys(keyed));
    return `${hashPartition(text, "S")}/${text}`;
  }
  const key = at(keyed.keys, 0);
  const value = item[key.name]?.[key.type];
  const last = lastPartitions.get(keyed);
  if (last && last.value === value) return last.encoded;
  const encoded = `${hashPartition(value, key.type)}/${encodeValue(item[key.name], key)}`;
  lastPartitions.set(keyed, { value, encoded });
  return encoded;
}

/** The key of an item within its table or, with `index`, of its entry within that index. */
export function encodeKey(item: WireItem, table: TableLayout, index?: IndexLayout): string {
  const own = encodePartition(item, table) + encodeValues(item, listSortKeys(table));
  return index ? encodePartition(item, index) + encodeValues(item, listSortKeys(index)) + own : own;
}

export function encodeIndexEntries({ layout, realName }: NamedTable, item: WireItem, text?: string): StoreEntry[] {
  const entries: StoreEntry[] = [];
  for (const index of layout.indexes) {
    // An item that is older than the index may have a key attribute that is empty or of another type.
    const held = index.keys.every(({ name, type }) => item[name]?.[type]) && indexEntry(layout, index, item);
    if (!held) continue;
    const key = entriesPrefix(realName, index.name) + encodeKey(item, layout, index);
    entries.push([key, (held === item && text) || JSON.stringify(held)]);
  }
  return entries;
}

/** The item's own entry, then one for each index that holds it. The engine and the bulk import both write these. */
export const encodeItem: ItemEncoder = (table, item) => {
  const own: StoreEntry = [itemPrefix(table.realName) + encodeKey(item, table.layout), JSON.stringify(item)];
  return table.layout.indexes.length === 0 ? [own] : [own, ...encodeIndexEntries(table, item, own[1])];
};
