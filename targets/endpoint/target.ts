import { join } from "node:path";
import { ListTablesCommand } from "@aws-sdk/client-dynamodb";
import type { SandboxedScenario } from "../../src/api/arm-launch.js";
import { createClient, isThrottling } from "../../src/dynamodb/client.js";
import { createTables, deleteTables } from "../../src/dynamodb/table-admin.js";
import { errorMessage, usageError } from "../../src/errors.js";
import { prefixTableNames } from "../../src/scenario/check.js";
import type { Target } from "../../src/target.js";
import { createLocalArms } from "../local/arms.js";

async function checkReachable(endpoint: string): Promise<void> {
  const client = createClient({ endpoint });
  try {
    const { TableNames } = await client.send(new ListTablesCommand({ Limit: 1 }), {
      abortSignal: AbortSignal.timeout(8_000),
    });
    if (!TableNames) throw new Error("it does not answer as DynamoDB does");
  } catch (error) {
    if (isThrottling(error) || (error as { $fault?: string }).$fault === "server") return;
    throw usageError(
      `Cannot use DynamoDB at ${endpoint}: ${errorMessage(error).split("\n")[0]}. Start the engine, correct --endpoint, or ` +
        "leave it out for the embedded one. Only dummy credentials are sent; for AWS itself use --target aws.",
    );
  } finally {
    client.destroy();
  }
}

/** Someone else's DynamoDB-compatible engine, given with `--endpoint`. */
export async function openEndpointTarget(
  loaded: SandboxedScenario,
  dataDir: string,
  endpoint: string,
): Promise<Target> {
  await checkReachable(endpoint);
  const { scenario } = loaded;
  return {
    ...createLocalArms(loaded),
    label: `the engine at ${endpoint}`,
    folder: join(dataDir, scenario.name, `endpoint-${new URL(endpoint).host.replace(/[^\w.]/g, "-")}`),
    allowsSharing: true,
    // The data set's random id is in every name, so no table of anyone else's is ever touched.
    nameTables: (dataId, knobs) => prefixTableNames(scenario, knobs, (design) => `tablebench-${dataId}.${design}.`),
    createTables,
    deleteTables,
    openDatabase: async () => ({ connection: { endpoint }, close: async () => {} }),
  };
}
