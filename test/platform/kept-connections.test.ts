import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { fetchIn } from "../../src/platform/network/fetch.ts";
import { scratch } from "../support/project.ts";

/** Counts requests. On a signal it closes its idle connections, and then writes a file. */
const SERVER = `
let requests = 0;
const server = require("http").createServer((request, response) => request.resume().on("end", () => response.end(String(++requests))));
server.keepAliveTimeout = 600_000;
server.listen(0, "127.0.0.1", () => console.log(String(server.address().port)));
process.on("SIGUSR2", () => {
  server.closeIdleConnections();
  require("fs").writeFileSync(process.argv[1], "");
});`;

test.each([false, true])(
  "a write is sent once, on a live connection, after a busy spell (patient: %s)",
  async (isPatient) => {
    const closed = join(scratch(), "closed");
    const server = spawn(process.execPath, ["-e", SERVER, closed], { env: {} });
    onTestFinished(() => void server.kill());
    const [port] = await once(server.stdout, "data");
    const write = async () =>
      (await fetchIn({}, { isPatient })(`http://127.0.0.1:${Number(port)}`, { method: "POST", body: "a" })).text();
    expect(await write()).toBe("1");
    await readFile(import.meta.filename);

    server.kill("SIGUSR2");
    // The event loop stands still, as on a busy machine, so the client does not see the connection close.
    while (!existsSync(closed)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);

    expect(await write()).toBe("2");
  },
);
