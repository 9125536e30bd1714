import { runReport } from "../../reports/run.js";
import { type Sweep, saveSweep } from "../../src/analysis/sweep.js";
import type { Progress } from "../../src/progress.js";
import { prepareFolder } from "../../src/record/run-folder.js";
import { runBench } from "../bench/run.js";
import { writeReportFiles } from "../steps/publish.js";
import type { SweepPlan } from "./plan.js";

/** Runs the points in turn, and saves the sweep after each. */
export async function runSweep({ vary, folder, command, points }: SweepPlan, progress: Progress): Promise<Sweep> {
  const sweep: Sweep = { vary, values: points.map(({ value }) => value), command, points: [] };
  for (const point of points) {
    progress.say(point.title);
    try {
      const saved = await runBench(point.bench, progress);
      await writeReportFiles(saved.folder, runReport(saved.result));
      sweep.points.push({ value: point.value, folder: point.folder, result: saved.result });
      if (sweep.points.length === 1) prepareFolder(folder);
      saveSweep(folder, sweep);
    } catch (error) {
      if (sweep.points.length === 0) throw error;
      if (progress.signal.aborted) break;
      progress.say(`The points before this one are saved. Render them with: report ${folder}`);
      throw error;
    }
    if (progress.signal.aborted) break;
  }
  return sweep;
}
