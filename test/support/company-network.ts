// A network on which a made-up host can be reached only through a proxy that wants a password.

import "./no-dns.cjs";
import { generateKeyPairSync, sign, X509Certificate } from "node:crypto";
import { createServer } from "node:http";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { TLSSocket } from "node:tls";
import { onCleanup, ROOT, workspace } from "./cli.js";
import { listen } from "./servers.js";

export const HOST = "aws.company.invalid";
const PASSWORD = "s3cr@t/ü";

/** Node can read certificates but not make them. */
function selfSign(name: string) {
  const der = (tag: number, ...parts: Buffer[]) => {
    const body = Buffer.concat(parts);
    return Buffer.from([tag, ...(body.length < 128 ? [] : [0x81]), body.length, ...body]);
  };
  const hex = (digits: string) => Buffer.from(digits, "hex");
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const ed25519 = hex("300506032b6570");
  const subject = der(0x30, der(0x31, der(0x30, hex("0603550403"), der(0x0c, Buffer.from(name)))));
  const validity = der(0x30, ...["200101000000Z", "491231000000Z"].map((time) => der(0x17, Buffer.from(time))));
  const key = publicKey.export({ type: "spki", format: "der" });
  const signed = der(0x30, hex("020101"), ed25519, subject, validity, subject, key);
  const cert = der(0x30, signed, ed25519, der(0x03, hex("00"), sign(null, signed, privateKey)));
  return { cert: new X509Certificate(cert).toString(), key: privateKey.export({ type: "pkcs8", format: "pem" }) };
}

/** Tunnels to HOST end at the loopback server `behind`, with TLS on port 443. No name is resolved. */
export async function companyNetwork(behind: string) {
  const tls = selfSign(HOST);
  const tunnels: string[] = [];
  const server = createServer((_, response) => response.writeHead(405).end());
  server.on("connect", ({ url = "", headers }, socket: Socket) => {
    onCleanup(() => socket.destroy());
    socket.on("error", () => {});
    if (headers["proxy-authorization"] !== `Basic ${Buffer.from(`me:${PASSWORD}`).toString("base64")}`)
      return socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
    tunnels.push(url);
    if (!url.startsWith(`${HOST}:`)) return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const near = url.endsWith(":443") ? new TLSSocket(socket, { isServer: true, ...tls }) : socket;
    const far = connect(Number(new URL(behind).port), "127.0.0.1");
    for (const end of [near, far]) end.on("error", () => {});
    near.pipe(far).pipe(near);
  });
  const origin = await listen(server);
  const url = origin.replace("//", `//me:${encodeURIComponent(PASSWORD)}@`);
  const files = workspace();
  /** Node reads these as it starts, so they need a workspace's `start`. */
  const env = {
    NODE_EXTRA_CA_CERTS: files.path(files.write("ca.pem", tls.cert)),
    NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(join(ROOT, "test/support/no-dns.cjs"))}`,
  };
  return { origin, url, tunnels, env, ca: tls.cert };
}
