// Carries out the Dockerfile's steps in temporary folders, with no Docker, and starts the result.
// The base image and its system packages are this machine's, so they are not checked.
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { basename, join, relative } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { type Copy, contextFiles, parseCopy, parseDockerfile } from "./dockerfile.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "bugteam-image-"));
const INSTALL_VARIABLES = /^(PATH|HOME|NODE_EXTRA_CA_CERTS|(HTTPS?|NO)_PROXY|NPM_CONFIG_(REGISTRY|CACHE|USERCONFIG))$/i;
const installEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => INSTALL_VARIABLES.test(name)));

interface Image {
  folder: string;
  workdir: string;
  env: Record<string, string>;
  command: string[];
  healthcheck: string[];
}

function copy({ stage, sources, target }: Copy, workdir: string): void {
  for (const source of sources) {
    if (stage) {
      cpSync(join(scratch, stage, source), join(workdir, target), { recursive: true, verbatimSymlinks: true });
      continue;
    }
    const files = contextFiles(root, source);
    if (files.length === 0) throw new Error(`COPY ${source}: the path is missing, or .dockerignore excludes it.`);
    const fileName = target.endsWith("/") ? basename(source) : "";
    for (const file of files) cpSync(join(root, file), join(workdir, target, relative(source, file) || fileName));
  }
}

function build(): Image {
  const image: Image = { folder: "", workdir: "", env: {}, command: [], healthcheck: [] };
  for (const { name, text } of parseDockerfile(readFileSync(join(root, "Dockerfile"), "utf8"))) {
    const isSkipped = ["USER", "VOLUME", "EXPOSE"].includes(name) || text.startsWith("apt-get");
    console.log(isSkipped ? "skipped:" : "step:", name, text);
    if (isSkipped) continue;
    if (name === "FROM") image.folder = join(scratch, / AS (\S+)/.exec(text)?.[1] ?? "image");
    else if (name === "WORKDIR") {
      image.workdir = join(image.folder, text);
      mkdirSync(image.workdir, { recursive: true });
    } else if (name === "COPY") copy(parseCopy(text), image.workdir);
    else if (name === "RUN") execSync(text, { cwd: image.workdir, env: installEnv, stdio: "inherit" });
    else if (name === "ENV")
      Object.assign(image.env, Object.fromEntries(text.split(" ").map((pair) => pair.split("="))));
    else if (name === "HEALTHCHECK") image.healthcheck = JSON.parse(text.slice(text.indexOf("[")));
    else if (name === "ENTRYPOINT" || name === "CMD") image.command.push(...JSON.parse(text));
    else throw new Error(`${name} is not supported. Add it to scripts/check-image.ts.`);
  }
  return image;
}

async function freePort(): Promise<string> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return String(port);
}

async function checkHealth(image: Image): Promise<void> {
  const local = { HOST: "127.0.0.1", PORT: await freePort(), BUGTEAM_DATA_DIR: join(scratch, "data"), HOME: scratch };
  const options = { cwd: image.workdir, env: { PATH: process.env.PATH, ...image.env, ...local } };
  const nodeArguments = (command: string[]): string[] => command.slice(command.indexOf("node") + 1);
  const server = spawn("node", nodeArguments(image.command), { ...options, stdio: "inherit" });
  const closed = once(server, "close");
  try {
    for (let tries = 0; tries < 60 && server.exitCode === null; tries++) {
      await setTimeout(1000);
      const [status] = await once(spawn("node", nodeArguments(image.healthcheck), options), "exit");
      if (status === 0) return;
    }
    throw new Error("The image's command did not pass its health check.");
  } finally {
    server.kill();
    await closed;
  }
}

try {
  await checkHealth(build());
  console.log("The image's steps succeed, and its health check passes.");
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
