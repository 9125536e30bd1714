import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { AwsIdentity } from "../../src/aws-identity.js";
import { currentAccount } from "../../targets/aws/account.js";
import { checkExpiry } from "../../targets/aws/expiry.js";
import { createSigner } from "../../targets/aws/signer.js";
import { until, workspace } from "../support/cli.js";
import { serve } from "../support/servers.js";

const inMinutes = (minutes: number) => new Date(Date.now() + minutes * 60_000).toISOString();
const keys = (id: string, profile = "default") => `[${profile}]\naws_access_key_id=${id}\naws_secret_access_key=s\n`;
const MFA = "[default]\nrole_arn=arn:aws:iam::1:role/r\nsource_profile=base\nmfa_serial=arn:aws:iam::1:mfa/me\n";

let w: ReturnType<typeof workspace>;
let codesSent: string[];

/** STS takes the digit that ends an access key for its account. */
beforeEach(async () => {
  w = workspace();
  codesSent = [];
  const sts = await serve(({ headers }, response, body) => {
    const { Action, TokenCode } = Object.fromEntries(new URLSearchParams(body));
    if (Action === "AssumeRole") codesSent.push(TokenCode);
    const fields =
      Action === "AssumeRole"
        ? `<Credentials><AccessKeyId>ROLE1</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken><Expiration>${inMinutes(60)}</Expiration></Credentials>`
        : `<Account>${/(\d)\//.exec(headers.authorization)[1]}</Account>`;
    response.end(`<Response><${Action}Result>${fields}</${Action}Result></Response>`);
  });
  vi.stubEnv("AWS_ENDPOINT_URL", sts);
  vi.stubEnv("AWS_REGION", "eu-west-1");
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", w.path("credentials"));
  vi.stubEnv("AWS_CONFIG_FILE", w.path("config"));
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const skipMinutes = (minutes: number) => vi.setSystemTime(Date.now() + minutes * 60_000);

async function check(identity: AwsIdentity, minutes: number) {
  const said: string[] = [];
  await checkExpiry(identity, minutes * 60, { say: (line) => said.push(line) } as any);
  return said.join();
}

it("signs with the keys of a rewritten credentials file, unless they are another account's", async () => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  w.write("credentials", keys("OLD1"));
  expect((await currentAccount()).id).toBe("1");
  const { sign, close } = await createSigner();
  const signedBy = async () => {
    const { headers } = await sign(new URL("https://api"), { method: "GET", path: "/", headers: {} } as any);
    return /Credential=(\w+)/.exec(headers.authorization)[1];
  };
  w.write("credentials", keys("OTHER2"));
  await until(() => warn.mock.calls.length > 0, 20_000);
  expect(warn.mock.calls[0][0]).toMatch(/now for account 2/);
  expect(await signedBy()).toBe("OLD1");
  w.write("credentials", keys("RENEWED1"));
  await until(async () => (await signedBy()) === "RENEWED1", 20_000);
  close();
});

it("keeps its keys while the file is half written", async () => {
  const identity = new AwsIdentity();
  for (const [content, key] of [
    [keys("OLD1"), "OLD1"],
    ["[defau", "OLD1"],
    [keys("NEW1"), "NEW1"],
  ]) {
    w.write("credentials", content);
    skipMinutes(1);
    expect((await identity.credentials()).accessKeyId).toBe(key);
  }
});

it("renews a credential_process, and so accepts a run that outlasts its keys", async () => {
  const issue = (AccessKeyId: string) =>
    w.write("keys.json", JSON.stringify({ Version: 1, AccessKeyId, SecretAccessKey: "s", Expiration: inMinutes(15) }));
  w.write("config", `[default]\ncredential_process=cat "${w.path(issue("FIRST1"))}"`);
  const identity = new AwsIdentity();
  expect(await check(identity, 60)).toBe("");
  skipMinutes(16);
  issue("SECOND1");
  expect((await identity.credentials()).accessKeyId).toBe("SECOND1");
});

it("refuses exported keys that end too early, and warns of those that do not say", async () => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "ENV1");
  expect(await check(new AwsIdentity(), 62)).toBe("");
  vi.stubEnv("AWS_SESSION_TOKEN", "t");
  expect(await check(new AwsIdentity(), 62)).toMatch(/do not say when they end/);
  vi.stubEnv("AWS_CREDENTIAL_EXPIRATION", inMinutes(60));
  expect(await check(new AwsIdentity(), 30)).toBe("");
  await expect(check(new AwsIdentity(), 62)).rejects.toThrow(/end in (5\d|60) min.*about 62 min.*AWS_PROFILE/);
});

it("asks for an MFA code once, however many clients there are and however long they live", async () => {
  w.write("credentials", keys("BASE1", "base"));
  w.write("config", MFA);
  const asked: string[] = [];
  const identity = new AwsIdentity(async (serial) => asked.push(serial) && "123456");
  await Promise.all([identity.credentials(), identity.credentials()]);
  await expect(check(identity, 62)).rejects.toThrow(/duration_seconds/);
  skipMinutes(61);
  expect((await identity.credentials()).accessKeyId).toBe("ROLE1");
  expect([asked, codesSent]).toEqual([["arn:aws:iam::1:mfa/me"], ["123456"]]);
});

it("says that an MFA profile needs a terminal", async () => {
  w.write("credentials", keys("BASE1", "base"));
  w.write("config", MFA);
  expect(await w.fails(2, "destroy --yes")).toMatch(/needs an MFA code for arn:aws:iam::1:mfa\/me.*no terminal/);
});
