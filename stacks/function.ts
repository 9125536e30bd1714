import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type CfnResource, type Duration, RemovalPolicy, Validations } from "aws-cdk-lib";
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import {
  Architecture,
  Code,
  Function as LambdaFunction,
  LoggingFormat,
  Runtime,
  SystemLogLevel,
} from "aws-cdk-lib/aws-lambda";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import { digest } from "../src/files/digest.js";

/** Writes a Lambda bundle to disk. Returns a factory, since a CDK `Code` object cannot be shared between stacks. */
export function stageBundle(outdir: string, bundle: string): () => Code {
  const assetHash = digest(bundle);
  const folder = join(outdir, "bundles", assetHash);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "index.mjs"), bundle);
  // With an explicit hash, the CDK neither fingerprints the folder nor writes its cache to the home folder.
  return () => Code.fromAsset(folder, { assetHash });
}

export interface FunctionSettings {
  functionName: string;
  code: Code;
  memorySize: number;
  timeout: Duration;
  environment?: Record<string, string>;
}

/** A function with a role and a log group of its own. It may write its log, and nothing else until granted more. */
export class QuietFunction extends Construct {
  readonly role: Role;
  readonly lambda: LambdaFunction;

  constructor(scope: Construct, id: string, settings: FunctionSettings) {
    super(scope, id);
    const logGroup = new LogGroup(this, "Logs", {
      retention: RetentionDays.THREE_DAYS,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const writeLogs = new PolicyStatement({
      actions: ["logs:CreateLogStream", "logs:PutLogEvents"],
      resources: [logGroup.logGroupArn],
    });
    this.role = new Role(this, "Role", {
      assumedBy: new ServicePrincipal("lambda.amazonaws.com"),
      inlinePolicies: { logs: new PolicyDocument({ statements: [writeLogs] }) },
    });
    this.lambda = new LambdaFunction(this, "Function", {
      ...settings,
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      handler: "index.handler",
      role: this.role,
      logGroup,
      // At this level Lambda leaves out its START and REPORT lines for every request.
      loggingFormat: LoggingFormat.JSON,
      systemLogLevelV2: SystemLogLevel.WARN,
    });
    // Drops the CDK's DependsOn for the role, which the function's reference to the role already implies.
    (this.lambda.node.defaultChild as CfnResource).addDeletionOverride("DependsOn");
    Validations.of(this.lambda).acknowledge({
      id: "AwsSolutions-L1",
      reason: "The runtime is pinned to a supported one, so that runs stay comparable when a newer one comes out.",
    });
  }
}
