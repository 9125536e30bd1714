// The collector against a server that speaks CloudWatch's wire protocol.
import { beforeAll, expect, it, vi } from "vitest";
import { sealed } from "../../../src/files/digest.js";
import { silentProgress } from "../../../src/progress.js";
import { awaitCloudWatch } from "../../../targets/aws/cloudwatch.js";
import { codes, workspace } from "../../support/cli.js";
import { notesScenario } from "../../support/notes-scenario.js";
import { serve } from "../../support/servers.js";

const START_MS = Math.floor(Date.now() / 60_000) * 60_000 - 600_000;
let run;
let answer: (input) => [number, object];
let inputs: any[];
let url: string;

beforeAll(async () => {
  const w = workspace();
  w.write(
    "s.js",
    notesScenario(
      `a.tables.notes.indexes = { byText: { partitionKey: "text" }, nearby: { local: true, sortKey: "text" } }; a.variants = { again: {} };`,
    ),
  );
  const local = await w.json(
    "bench --samples 4 --scenario s.js --seconds 2 --rate 50 --warmup 0.2 --timeout 60 --no-verify",
  );
  const aws = {
    region: "eu-west-1",
    emulated: true,
    memoryMb: 1024,
    apiIds: { a: "api-a", b: "api-b" },
    functions: { a: "fa", "a-again": "fv", b: "fb" },
  };
  run = {
    ...local,
    aws,
    startedAt: new Date(START_MS).toISOString(),
    measuredSeconds: 150,
    settings: { ...local.settings, target: "aws", cloudWatch: true },
  };
  url = await serve((request, response, body) => {
    if (body.includes("GetCallerIdentity"))
      return response.end("<R><GetCallerIdentityResult><Account>222222222222</Account></GetCallerIdentityResult></R>");
    expect(request.headers["x-amz-target"]).toBe("GraniteServiceVersion20100801.GetMetricData");
    expect(body, "a local index has no metrics").not.toContain("nearby");
    inputs.push(JSON.parse(body));
    const [status, output] = answer(inputs.at(-1));
    response.writeHead(status, { "content-type": "application/x-amz-json-1.0" }).end(JSON.stringify(output));
  });
});

const nameOf = ({ MetricStat: { Metric, Stat } }) =>
  [Metric.MetricName, ...Metric.Dimensions.map(({ Value }) => Value), Stat].join(" ");
const results = (input, values: Record<string, number[]>, status: Record<string, string> = {}) =>
  input.MetricDataQueries.map((query) => ({
    Id: query.Id,
    Values: values[nameOf(query)] ?? [],
    StatusCode: status[nameOf(query)] ?? "Complete",
  }));

function saved(record = run) {
  const w = workspace({ AWS_ENDPOINT_URL: url });
  w.write("run/result.json", JSON.stringify(sealed(record)));
  inputs = [];
  return w;
}

it("asks for one period over whole minutes, follows pages, and sets units against the sum of a design's arms", async () => {
  const table = "ConsumedReadCapacityUnits a.notes Sum";
  answer = (input) =>
    input.NextToken
      ? [
          200,
          {
            MetricDataResults: results(input, {
              [table]: [30],
              "ConsumedReadCapacityUnits b.notes Sum": [55],
              "Duration fb p99": [95.8],
              "Duration fb Average": [30],
            }),
          },
        ]
      : [
          200,
          {
            NextToken: "more",
            MetricDataResults: results(
              input,
              { [table]: [60], "ConsumedReadCapacityUnits a.notes byText Sum": [11] },
              { [table]: "PartialData" },
            ),
          },
        ];
  const w = saved();
  const result = await w.json("report run --refresh");
  expect(
    inputs.map(({ StartTime, EndTime, NextToken }) => [StartTime * 1000 - START_MS, EndTime - StartTime, NextToken]),
  ).toEqual([
    [120_000, 60, undefined],
    [120_000, 60, "more"],
    [0, 180, undefined],
    [0, 180, "more"],
  ]);
  expect(new Set(inputs[2].MetricDataQueries.map(({ MetricStat }) => MetricStat.Period))).toEqual(new Set([180]));
  expect(inputs[0].MetricDataQueries.map(nameOf)).toEqual(
    expect.arrayContaining([
      "SuccessfulRequestLatency a.notes Query p99",
      "5xx api-b Sum",
      "ReadThrottleEvents a.notes byText Sum",
    ]),
  );
  expect(result.cloudWatch.tables.map(({ readUnits, writeUnits }) => [readUnits, writeUnits])).toEqual([
    [90, null],
    [11, null],
    [55, null],
  ]);
  // Design a's two arms reported 50 units each and CloudWatch has 101; b reported 50 and CloudWatch has 55.
  expect(result.warnings.filter(({ code }) => /gap|cloudwatch/.test(code))).toEqual([
    {
      code: "units-gap",
      message: expect.stringMatching(/^b: CloudWatch counts 55 read units and its arms reported 50, 10% apart/),
    },
  ]);
  expect(result.arms.map(({ cost }) => cost.perMillion.lambda)).toEqual([
    null,
    null,
    expect.closeTo(0.2 + 0.03 * 13.3334, 6),
  ]);
  expect(w.read("run/report.md")).toMatch(/## CloudWatch.*95\.8/s);
  expect(JSON.parse(w.read("run/result.json")).cloudWatch).toEqual(result.cloudWatch);
});

it("treats no data, unfinished data and a percentile in pieces as unknown", async () => {
  const unfinished = "ConsumedReadCapacityUnits b.notes Sum";
  answer = (input) => [
    200,
    {
      MetricDataResults: results(
        input,
        { [unfinished]: [7], "Duration fa p99": [10, 30] },
        { [unfinished]: "PartialData" },
      ),
    },
  ];
  const result = await saved().json("report run --refresh");
  expect(result.cloudWatch.tables.map(({ readUnits }) => readUnits)).toEqual([null, null, null]);
  expect(result.cloudWatch.functions[0].p99Ms).toBeNull();
  expect(codes(result)).toContain("cloudwatch-missing");
  expect(codes(result)).not.toContain("units-gap");
});

it("splits more than 500 queries", async () => {
  answer = (input) => [200, { MetricDataResults: results(input, { "ConsumedWriteCapacityUnits t149 Sum": [3] }) }];
  const tables = Array.from({ length: 150 }, (_, n) => ({
    ...run.data[1].tables[0],
    name: `t${n}`,
    realName: `t${n}`,
  }));
  const result = await saved({ ...run, data: [run.data[0], { ...run.data[1], tables }] }).json("report run --refresh");
  expect(inputs.map(({ MetricDataQueries }) => MetricDataQueries.length)).toEqual([500, 139, 500, 139]);
  expect(result.cloudWatch.tables.at(-1).writeUnits).toBe(3);
});

it("loses nothing when CloudWatch refuses, or when the run is too old", async () => {
  answer = () => [400, { __type: "AccessDenied", message: "not authorized to perform: cloudwatch:GetMetricData" }];
  const w = saved();
  const before = w.read("run/result.json");
  expect(await w.fails(2, "report run --refresh")).toMatch(/GetMetricData.*IAM policy/);
  expect(w.read("run/result.json")).toBe(before);
  expect(await saved({ ...run, startedAt: "2020-01-01T00:00:00.000Z" }).fails(2, "report run --refresh")).toContain(
    "15 days",
  );
  vi.stubEnv("AWS_ENDPOINT_URL", url);
  expect(await awaitCloudWatch(run, 1, silentProgress())).toBeNull();
});

it("waits for late data until it is whole and steady", async () => {
  vi.stubEnv("AWS_ENDPOINT_URL", url);
  inputs = [];
  answer = (input) => {
    const share = Math.min(1, Math.floor((inputs.length - 1) / 2) / 2);
    const valuesFor = (name: string) =>
      ({
        "ConsumedReadCapacityUnits a.notes Sum": [100 * share],
        "ConsumedReadCapacityUnits b.notes Sum": [50 * share],
      })[name] ?? (name.endsWith("p99") ? [9] : []);
    return [
      200,
      {
        MetricDataResults: input.MetricDataQueries.map((query) => ({
          Id: query.Id,
          StatusCode: "Complete",
          Values: share ? valuesFor(nameOf(query)) : [],
        })),
      },
    ];
  };
  const figures = await awaitCloudWatch(run, 10, silentProgress());
  expect([inputs.length, figures.tables[0].readUnits]).toEqual([8, 100]);
});

/** Every figure of an hour's run, of which `minutes` have arrived. */
const answerWith = (minutes: number) => (input) => {
  const arrived = input.EndTime - input.StartTime > 60 ? minutes / 60 : minutes === 60 ? 1 / 60 : 0;
  const totals = { "ConsumedReadCapacityUnits a.notes Sum": 100, "ConsumedReadCapacityUnits b.notes Sum": 50 };
  const values = input.MetricDataQueries.map(nameOf).flatMap((name) =>
    arrived && (totals[name] || /p99$|^Invocations|^Count/.test(name)) ? [[name, [(totals[name] ?? 9) * arrived]]] : [],
  );
  return [200, { MetricDataResults: results(input, Object.fromEntries(values)) }] as [number, object];
};
const runOfAnHour = () => ({ ...run, startedAt: new Date(START_MS - 3_600_000).toISOString(), measuredSeconds: 3600 });

it("waits for the last minute of a long run, though the units agree to 2% without it", async () => {
  vi.stubEnv("AWS_ENDPOINT_URL", url);
  inputs = [];
  answer = (input) => answerWith(inputs.length > 4 ? 60 : 59)(input);
  expect((await awaitCloudWatch(runOfAnHour(), 10, silentProgress())).tables[0].readUnits).toBe(100);
  answer = answerWith(59);
  expect((await awaitCloudWatch(runOfAnHour(), 0, silentProgress())).problems.join()).toMatch(/last minute.*a and b/);
});

it("--refresh refuses another account, and never replaces a figure with nothing", async () => {
  answer = answerWith(60);
  const w = saved(runOfAnHour());
  const first = await w.json("report run --refresh");
  answer = (input) => [200, { MetricDataResults: results(input, { "ConsumedReadCapacityUnits b.notes Sum": [51] }) }];
  const { cloudWatch } = await w.json("report run --refresh");
  expect(cloudWatch.tables.map(({ readUnits }) => readUnits)).toEqual([100, null, 51]);
  expect(cloudWatch.functions).toEqual(first.cloudWatch.functions);
  const elsewhere = saved({ ...first, aws: { ...first.aws, account: "111111111111" } });
  expect(await elsewhere.fails(2, "report run --refresh")).toMatch(/111111111111.*222222222222/);
  expect(inputs).toEqual([]);
});
