import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { brotliCompressSync, constants } from "node:zlib";
import { assetPath } from "../../util/assets.ts";

export const ARCHIVE = "bugteam.br";
/** With no extension, linters and formatters skip the loader however they are configured. */
export const LOADER = "action/launch";

export interface PackedFile {
  path: string;
  content: Buffer;
}

/** The archive, and the loader that unpacks it. Equal files give equal bytes, so a repeated `init` changes nothing. */
export function packAction(files: PackedFile[]): Record<string, Buffer | string> {
  const sorted = [...files].sort((a, b) => (a.path < b.path ? -1 : 1));
  const index = sorted.map(({ path, content }) => ({ path, size: content.length }));
  const plain = Buffer.concat([Buffer.from(`${JSON.stringify(index)}\n`), ...sorted.map(({ content }) => content)]);
  // The default quality is far too slow for a command that somebody waits for.
  const params = { [constants.BROTLI_PARAM_QUALITY]: 5, [constants.BROTLI_PARAM_LGWIN]: 24 };
  const archive = brotliCompressSync(plain, { params });
  const checksum = createHash("sha256").update(archive).digest("hex");
  const loader = readFileSync(assetPath("action", "vendored.mjs"), "utf8").replace("{{sha256}}", checksum);
  return { [ARCHIVE]: archive, [LOADER]: loader };
}
