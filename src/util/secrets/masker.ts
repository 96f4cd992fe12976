export const MASK = "[masked]";

const SHORTEST_SECRET = 8;
/** Installation tokens have no fixed length, and a quoted key may lack its last line. */
const WELL_KNOWN =
  /\b(?:gh[pousr]_[\w.-]{20,}|github_pat_\w{20,}|sk-(?:ant|proj)-[\w-]{20,})|(?<=-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)(?:(?:\s|\\n)+[A-Za-z0-9+/=]{20,})+/g;

/** Keeps credentials out of everything that is printed, stored or posted. */
export class Masker {
  private readonly known = new Set<string>();

  constructor(secrets: readonly (string | undefined)[] = []) {
    for (const secret of secrets) if (secret) this.add(secret);
  }

  /** For one job, so that what it learns does not pile up in a process that lasts. */
  copy(): Masker {
    return new Masker([...this.known]);
  }

  add(secret: string): void {
    for (const line of secret.split(/\r?\n/)) {
      if (line.trim().length >= SHORTEST_SECRET && !/^\s*-----[A-Z ]+-----\s*$/.test(line)) this.known.add(line.trim());
    }
  }

  /** Remembers whatever the scanner takes for a secret in `text`. */
  async learn(text: string): Promise<void> {
    const { scanForSecrets } = await import("./scan.ts");
    for (const secret of await scanForSecrets(text, "text.txt")) this.add(secret.value);
  }

  mask(text: string): string {
    let masked = text.replace(WELL_KNOWN, MASK);
    for (const secret of this.known) masked = masked.replaceAll(secret, MASK);
    return masked;
  }

  /** Masks every string inside plain data, secrets that only this data holds included. */
  async maskAll<Data>(data: Data): Promise<Data> {
    const strings: string[] = [];
    const json = JSON.stringify(data, (_, value: unknown) => {
      if (typeof value === "string") strings.push(value);
      return value;
    });
    await this.learn(strings.join("\n"));
    return JSON.parse(json, (_, value: unknown) => (typeof value === "string" ? this.mask(value) : value));
  }
}
