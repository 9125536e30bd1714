// Means of a stratified sample, and their sampling errors in a form that can be added, subtracted and repriced.
import { at, per, range, sum } from "../collections.js";

export interface SampledStratum {
  /** Its share of the population. */
  share: number;
  /** The share of its members that were not sampled. 1 if it is endless. */
  unsampled: number;
  /** The share of its members that are not just the same as a sampled one. */
  unlikeSampled: number;
  /** For each sampled member, its value in each series. */
  rows: number[][];
}

/**
 * An error is a vector whose length is half the 95% interval of a mean. The error of any weighted sum of means is
 * the same sum of their vectors, which carries their correlation: what two arms share cancels in their difference.
 */
export type ErrorVector = number[];

const Z_95 = 1.96;

export const measureError = (error: ErrorVector): number => Math.sqrt(sum(error, (term) => term * term));

export function combineErrors(parts: [factor: number, error: ErrorVector][]): ErrorVector {
  const total: ErrorVector = range(Math.max(0, ...parts.map(([, error]) => error.length))).fill(0);
  for (const [factor, error] of parts)
    for (const [axis, term] of error.entries()) (total[axis] as number) += factor * term;
  return total;
}

const averageSeries = (rows: number[][], series: number): number => sum(rows, (row) => at(row, series)) / rows.length;

/** What all strata together say of one series. */
export interface Overview {
  /** Its mean in the stratum where that is least. */
  leastMean: number;
  /** The usual distance from a stratum's lowest value to its highest, where they differ, as a share of its mean. */
  relativeRange: number;
}

export const takeOverviews = (strata: SampledStratum[]): Overview[] =>
  (strata[0]?.rows[0] ?? []).map((_, series) => {
    const parts = strata.map(({ share, rows }) => {
      const values = rows.map((row) => at(row, series));
      return { share, mean: averageSeries(rows, series), width: Math.max(...values) - Math.min(...values) };
    });
    const varying = parts.filter(({ width }) => width > 0);
    const weigh = (part: "mean" | "width"): number => sum(varying, (one) => one.share * one[part]);
    return {
      leastMean: Math.min(...parts.map(({ mean }) => mean)),
      relativeRange: per(weigh("width"), weigh("mean")) ?? 0,
    };
  });

/**
 * A few samples of a stratum may agree by chance. So it is taken to vary at least as if one member were off by this
 * share of what sets it apart from the cheapest (a size class spans a doubling), or of the range that others show.
 */
const LEAST_SPREAD = 0.4;

/** For each series, each member's part in the stratum's error, and then the part for a spread that did not show. */
export function listResiduals(stratum: SampledStratum, overviews: Overview[]): number[][] {
  const { share, unsampled, unlikeSampled, rows } = stratum;
  const count = rows.length;
  const means = at(rows, 0).map((_, series) => averageSeries(rows, series));
  const deviations = means.map((mean, series) => rows.map((row) => at(row, series) - mean));
  // A skewed sample understates its spread, so its most extreme member counts three times.
  const extremes = rows.map((_, member) => sum(deviations, (series) => at(series, member) ** 2));
  const extreme = extremes.indexOf(extremes.reduce((most, one) => Math.max(most, one)));
  const scale = Z_95 * share * Math.sqrt(unsampled / (count * Math.max(1, count - 1)));
  return deviations.map((ofSeries, series) => {
    const shown = ofSeries.map((one, member) => one * (member === extreme ? Math.sqrt(3) : 1));
    const [mean, { leastMean, relativeRange }] = [at(means, series), at(overviews, series)];
    const least = LEAST_SPREAD * unlikeSampled * Math.max(mean - leastMean, mean * relativeRange);
    const unshown = Math.sqrt(Math.max(0, least ** 2 - measureError(shown) ** 2));
    return [...shown, unshown].map((one) => one * scale);
  });
}

const dot = (a: number[], b: number[]): number => a.reduce((total, one, axis) => total + one * (b[axis] as number), 0);

/** The same vectors in as few axes as they span, by Gram and Schmidt's method. */
function reduceDimensions(vectors: number[][]): ErrorVector[] {
  const axes: number[][] = [];
  return vectors.map((vector) => {
    let rest = vector;
    const terms = axes.map((axis) => {
      const term = dot(rest, axis);
      rest = rest.map((one, position) => one - term * (axis[position] as number));
      return term;
    });
    const length = measureError(rest);
    if (length <= 1e-9) return terms.every((term) => Math.abs(term) <= 1e-9) ? [] : terms;
    axes.push(rest.map((one) => one / length));
    return [...terms, length];
  });
}

/**
 * Each series' mean, its error, and its standard deviation between members.
 * `ownVarianceFactor` is for a population that is itself a sample; `unseen` widens each series' error by itself.
 */
export function estimateMeans(
  strata: SampledStratum[],
  ownVarianceFactor: number,
  unseen: number[],
): { mean: number; error: ErrorVector; deviation: number }[] {
  const overviews = takeOverviews(strata);
  const residuals = strata.map((stratum) => listResiduals(stratum, overviews));
  const estimates = unseen.map((own, series) => {
    const mean = sum(strata, ({ share, rows }) => share * averageSeries(rows, series));
    const spread = strata.flatMap(({ share, rows }) =>
      rows.map((row) => (at(row, series) - mean) * Math.sqrt(share / rows.length)),
    );
    const error = [
      ...residuals.flatMap((stratum) => at(stratum, series)),
      ...spread.map((one) => one * Z_95 * Math.sqrt(ownVarianceFactor)),
      ...unseen.map((_, axis) => (axis === series ? own : 0)),
    ];
    return { mean, error, deviation: measureError(spread) };
  });
  const errors = reduceDimensions(estimates.map(({ error }) => error));
  return estimates.map((estimate, series) => ({ ...estimate, error: at(errors, series) }));
}
