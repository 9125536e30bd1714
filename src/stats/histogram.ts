// Latency histograms: hdr-histogram-js in microseconds, to three significant digits. Added here are the exact maximum
// and mean, which its own encoding loses, and the text form that run folders store.
import { build, type JsHistogram } from "hdr-histogram-js";

const MAX_MICROS = 2 ** 32 - 1;
const MAX_BUCKET_COUNT = 2 ** 32 - 1;

// Not the packed kind: it is smaller, but so slow to encode that it would delay the next request.
const buildHdr = (): JsHistogram => build({ bitBucketSize: 32, numberOfSignificantValueDigits: 3 }) as JsHistogram;

/** Stands in for every histogram without samples, and converts between bucket indexes and values. Never recorded to. */
const EMPTY = buildHdr();
const LAST_BUCKET = EMPTY.countsArrayIndex(MAX_MICROS);

/** Emptied histograms, for reuse. Each is tens of KB, and the load generator needs a hundred or so every second. */
const pool: JsHistogram[] = [];

/** The value in the middle of a bucket. */
export const bucketMicros = (bucket: number): number => EMPTY.medianEquivalentValue(EMPTY.valueFromIndex(bucket));

/** The nearest rank of a quantile, counted from 1. The epsilon keeps 0.07 × 100 from rounding up to 8. */
export const quantileRank = (quantile: number, count: number): number =>
  Math.max(1, Math.ceil(quantile * count - 1e-9));

/** `max;sum;` and then the buckets, each as its distance from the last one and, unless that is 1, `*count`. */
export const ENCODED_HISTOGRAM = /^(\d+;\d+;[\da-z*,]+)?$/;

/** A distribution of durations. It takes memory only once it has a sample. */
export class Histogram {
  private hdr = EMPTY;
  /** The buckets that have samples. Finding them by a scan would take longer than recording them did. */
  private used: number[] = [];
  private maxMicros = 0;
  private sumMicros = 0;

  /** Merges encoded histograms into a new one. */
  static of(encoded: Iterable<string>): Histogram {
    const merged = new Histogram();
    for (const text of encoded) merged.addEncoded(text);
    return merged;
  }

  get count(): number {
    return this.hdr.totalCount;
  }

  get meanMs(): number | null {
    return this.count === 0 ? null : this.sumMicros / this.count / 1000;
  }

  recordMs(ms: number): void {
    if (Number.isNaN(ms)) throw new RangeError("A duration is not a number");
    const micros = Math.min(MAX_MICROS, Math.max(0, Math.round(ms * 1000)));
    this.add(micros, 1);
    this.sumMicros += micros;
    if (micros > this.maxMicros) this.maxMicros = micros;
  }

  addEncoded(text: string): void {
    if (text === "") return;
    const [max = "", total = "", buckets = ""] = text.split(";");
    this.maxMicros = Math.max(this.maxMicros, Number(max));
    this.sumMicros += Number(total);
    let bucket = 0;
    for (const part of buckets.split(",")) {
      const star = part.indexOf("*");
      const count = star < 0 ? 1 : Number.parseInt(part.slice(star + 1), 36);
      bucket += Number.parseInt(part, 36);
      // Written so that NaN fails too: the library would take it and be corrupt.
      if (!(bucket <= LAST_BUCKET && count <= MAX_BUCKET_COUNT))
        throw new RangeError("A histogram has a bucket out of range");
      if (this.countIn(bucket) === 0) this.add(EMPTY.valueFromIndex(bucket), count);
      else {
        // Going from the bucket to a value and back for each of an hour's windows would slow its report.
        this.hdr.addToCountAtIndex(bucket, count);
        this.hdr.addToTotalCount(count);
      }
    }
  }

  encode(): string {
    if (this.count === 0) return "";
    let previous = 0;
    const parts = this.buckets().map((bucket) => {
      const count = this.countIn(bucket);
      const step = (bucket - previous).toString(36);
      previous = bucket;
      return count === 1 ? step : `${step}*${count.toString(36)}`;
    });
    return `${this.maxMicros};${this.sumMicros};${parts.join(",")}`;
  }

  /** Encodes the histogram, empties it and frees its memory for reuse. */
  take(): string {
    const text = this.encode();
    this.clear();
    return text;
  }

  clear(): void {
    if (this.hdr !== EMPTY) {
      this.hdr.reset();
      pool.push(this.hdr);
    }
    this.hdr = EMPTY;
    this.used = [];
    this.maxMicros = this.sumMicros = 0;
  }

  /** For a quantile from 0 to 1: the middle of its bucket, or the exact maximum. Null when there are no samples. */
  quantileMs(quantile: number): number | null {
    const { hdr, count, maxMicros } = this;
    if (count === 0) return null;
    const rank = quantileRank(quantile, count);
    if (rank === count) return maxMicros / 1000;
    // The library rounds up to a rank. Asking for half a sample less gives this one whatever the floating-point error.
    const micros = hdr.getValueAtPercentile((100 * (rank - 0.5)) / count);
    return Math.min(hdr.medianEquivalentValue(micros), maxMicros) / 1000;
  }

  quantilesMs(quantiles: readonly number[]): (number | null)[] {
    return quantiles.map((quantile) => this.quantileMs(quantile));
  }

  /** The percentile distribution in milliseconds, as the `.hgrm` text that HdrHistogram's plotters read. */
  toHgrm(): string {
    // Decoding gave the library only the bucket of the maximum. This tells it the value, and adds no sample.
    this.allocate().recordValueWithCount(Math.min(this.maxMicros, MAX_MICROS), 0);
    return this.hdr.outputPercentileDistribution(5, 1000);
  }

  /** The indexes of the buckets that have samples, in rising order. */
  buckets(): number[] {
    return Array.from(Int32Array.from(this.used).sort());
  }

  countIn(bucket: number): number {
    return bucket < this.hdr.countsArrayLength ? this.hdr.getCountAtIndex(bucket) : 0;
  }

  private add(micros: number, count: number): void {
    const bucket = EMPTY.countsArrayIndex(micros);
    if (count > 0 && this.countIn(bucket) === 0) this.used.push(bucket);
    this.allocate().recordValueWithCount(micros, count);
  }

  private allocate(): JsHistogram {
    if (this.hdr === EMPTY) this.hdr = pool.pop() ?? buildHdr();
    return this.hdr;
  }
}
