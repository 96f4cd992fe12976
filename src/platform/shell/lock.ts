import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdir, mkdtemp, readdir, rm, symlink } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join, resolve } from "node:path";

/**
 * Gives the way to unlock, or undefined if another process holds the directory. Each contender listens on a socket of
 * its own and then looks for a live rival, so a killed holder leaves nothing that blocks, and two can never both win.
 */
export async function lockDirectory(directory: string): Promise<(() => Promise<void>) | undefined> {
  const locks = resolve(directory, "locks");
  await mkdir(locks, { recursive: true, mode: 0o700 });
  // A socket's path may have only about a hundred bytes.
  const scratch = await mkdtemp("/tmp/bugteam-lock-");
  const nearby = join(scratch, "l");
  try {
    await symlink(locks, nearby);
    const own = randomBytes(8).toString("hex");
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen(join(nearby, own)), "listening");
    const unlock = async (): Promise<void> => {
      server.close();
      await rm(join(locks, own), { force: true });
    };
    for (const name of await readdir(locks)) {
      if (name === own) continue;
      if (await answers(join(nearby, name))) return await unlock().then(() => undefined);
      await rm(join(locks, name), { force: true });
    }
    return unlock;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function answers(path: string): Promise<boolean> {
  return new Promise((done) => {
    const socket = connect(path, () => {
      socket.destroy();
      done(true);
    });
    socket.on("error", (error: NodeJS.ErrnoException) =>
      done(!["ECONNREFUSED", "ENOENT", "ENOTSOCK"].includes(error.code ?? "")),
    );
  });
}
