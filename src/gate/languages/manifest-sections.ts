import { parseJson } from "../../util/json.ts";

/** Some keys of a JSON manifest. One that cannot be read counts whole. */
export function jsonKeys(text: string, keys: readonly string[]): unknown {
  const manifest = parseJson(text.trim() || "{}");
  return manifest === undefined ? text : keys.map((key) => Object(manifest)[key]);
}

export function trimmedLines(text: string): string[] {
  return text.split("\n").map((line) => line.trim());
}

/** The lines of a TOML or INI file that are in a matching section or set a matching key. */
export function sectionLines(text: string, section: RegExp, key: RegExp): string[] {
  let isInside = false;
  return trimmedLines(text)
    .map((line) => line.replace(/\s/g, "").replaceAll("'", '"'))
    .filter((line) => {
      const header = /^\[{1,2}([a-z][^\],]*)\]{1,2}(#|$)/i.exec(line.replaceAll('"', ""))?.[1];
      if (header) isInside = section.test(header);
      return /^[^#;]/.test(line) && (isInside || key.test(line));
    });
}
