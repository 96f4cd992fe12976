// Written by `bugteam init --vendor`. Unpacks the Action from the archive, and starts it.
// A vendored copy of this file has no extension, so that a project's linters and formatters skip it.
// It has no import statement or top-level await, because the project's package.json decides its module type.
const { createHash } = process.getBuiltinModule("node:crypto");
const { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } = process.getBuiltinModule("node:fs");
const { tmpdir } = process.getBuiltinModule("node:os");
const { dirname, join, resolve, sep } = process.getBuiltinModule("node:path");
const { pathToFileURL } = process.getBuiltinModule("node:url");
const { brotliDecompressSync } = process.getBuiltinModule("node:zlib");

const ARCHIVE = join(dirname(process.argv[1]), "..", "bugteam.br");
const ARCHIVE_SHA256 = "{{sha256}}";

/** Brotli has no checksum of its own. */
function readArchive() {
  const packed = readFileSync(ARCHIVE);
  if (createHash("sha256").update(packed).digest("hex") !== ARCHIVE_SHA256) throw new Error("its checksum is wrong");
  return brotliDecompressSync(packed, { chunkSize: 1 << 20 });
}

/** The archive holds a line of JSON with each file's path and size, and then the files' bytes. */
function parseFiles(archive) {
  let offset = archive.indexOf("\n") + 1;
  const index = JSON.parse(archive.toString("utf8", 0, offset));
  return index.map(({ path, size }) => {
    const content = archive.subarray(offset, offset + size);
    offset += size;
    return { path, content };
  });
}

/** The folder is new and private, so nothing that an earlier step left behind is run. */
function unpack(files) {
  const folder = mkdtempSync(resolve(process.env.RUNNER_TEMP || tmpdir(), "bugteam-action-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const { path, content } of files) {
    const target = resolve(folder, path);
    if (!target.startsWith(folder + sep)) throw new Error(`${path} is outside the Action's folder`);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, content, { flag: "wx" });
  }
  return folder;
}

function orExit(step, remedy) {
  try {
    return step();
  } catch (error) {
    writeFileSync(process.stdout.fd, `::error::${ARCHIVE} could not be unpacked: ${error.message}. ${remedy}\n`);
    process.exit(2);
  }
}

function start() {
  const files = orExit(() => parseFiles(readArchive()), "Run `bugteam init --vendor` again, and commit the result.");
  const folder = orExit(() => unpack(files), "Check that RUNNER_TEMP is writable and has 50 MB free.");
  import(pathToFileURL(join(folder, "dist", "action.js")).href);
}

start();
