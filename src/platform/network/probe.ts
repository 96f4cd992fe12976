import { get } from "node:http";
import { connect } from "node:net";

const TIMEOUT_MS = 2000;

function probe(host: string, port: number, path: string | undefined): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (answers: boolean): void => {
      attempt.destroy();
      resolve(answers);
    };
    const options = { host, port, timeout: TIMEOUT_MS };
    const attempt = path
      ? get({ ...options, path, agent: false }, ({ statusCode = 500 }) => end(statusCode < 400))
      : connect(options, () => end(true));
    attempt.on("error", () => end(false)).on("timeout", () => end(false));
  });
}

/** Whether something on this machine takes connections at a port or, with `path`, answers a request without an error. */
export async function answersAt(port: number, path?: string): Promise<boolean> {
  return (await Promise.all(["127.0.0.1", "::1"].map((host) => probe(host, port, path)))).includes(true);
}
