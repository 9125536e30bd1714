import { Stack } from "aws-cdk-lib";
import { ManagedPolicy, PolicyStatement, type Role } from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import { chunks } from "../src/collections.js";
import { usageError } from "../src/errors.js";

/** A managed policy holds 6,144 characters, and a role takes ten of them. */
const POLICY_CHARACTERS = 5_600;
const MAX_POLICIES_PER_GRANT = 5;
const ARN_START_CHARACTERS = 62;

/** Grants actions on each table or index by name (`table` or `table/index/name`), never by wildcard. */
export function grantOnTables(scope: Construct, id: string, roles: Role[], actions: string[], names: string[]): void {
  const stack = Stack.of(scope);
  const perPolicy = Math.floor(
    POLICY_CHARACTERS / (ARN_START_CHARACTERS + Math.max(...names.map(({ length }) => length))),
  );
  if (names.length > perPolicy * MAX_POLICIES_PER_GRANT) {
    throw usageError(
      `${stack.stackName} would name ${names.length} tables and indexes in IAM, where ${perPolicy * MAX_POLICIES_PER_GRANT} fit. ` +
        "Use fewer, or shorter names.",
    );
  }
  for (const [position, some] of chunks(names, perPolicy).entries()) {
    const resources = some.map((resourceName) =>
      stack.formatArn({ service: "dynamodb", resource: "table", resourceName }),
    );
    const statement = new PolicyStatement({ actions: actions.map((action) => `dynamodb:${action}`), resources });
    new ManagedPolicy(scope, `${id}${position}`, { roles, statements: [statement] });
  }
}
